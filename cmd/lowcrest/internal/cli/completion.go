package cli

import (
	"context"
	"embed"
	"strings"

	"github.com/lowcrest/lowcrest/internal/units"
)

// completeRequest is the hidden command through which the shells' scripts ask
// what may come next, so that a saved script never goes out of date.
const completeRequest = "__complete"

// fileNames, as a line of the answer, asks the shell to offer file names too.
const fileNames = ":files"

//go:embed completions
var completionScripts embed.FS

func shells() []string { return []string{"bash", "zsh", "fish"} }

func completionCommand() Command {
	return Command{
		Name:    "completion",
		Summary: "print the tab-completion script for bash, zsh or fish",
		Usage:   "SHELL",
		Examples: []string{
			"source <(lowcrest completion bash)      # in ~/.bashrc",
			"source <(lowcrest completion zsh)       # in ~/.zshrc, after compinit",
			"lowcrest completion fish > ~/.config/fish/completions/lowcrest.fish",
		},
		MinArgs:    1,
		MaxArgs:    1,
		ArgChoices: shells,
		noReport:   true,
		Setup:      func(*FlagSet) Action { return printCompletion },
	}
}

func printCompletion(_ context.Context, s *Session, args []string) error {
	shell, err := units.Match(args[0], shells())
	if err != nil {
		return Usagef("unknown shell %q: %w", args[0], err)
	}
	script, err := completionScripts.ReadFile("completions/lowcrest." + shell)
	if err != nil {
		return err
	}
	return s.Print(string(script))
}

// complete lists what the last of words may become: a candidate a line, some
// with a tab and a description.
func (p *Program) complete(words []string) string {
	if len(words) == 0 {
		return ""
	}
	var answer strings.Builder
	typed := words[len(words)-1]
	offer := func(candidate, description string) {
		if strings.HasPrefix(candidate, typed) {
			answer.WriteString(strings.TrimSuffix(candidate+"\t"+description, "\t") + "\n")
		}
	}
	offerValues := func(lead string, values []string, files bool) {
		for _, v := range values {
			offer(lead+v, "")
		}
		if files {
			answer.WriteString(fileNames + "\n")
		}
	}
	if len(words) == 1 {
		for _, c := range p.Commands {
			offer(c.Name, c.Summary)
		}
		return answer.String()
	}
	c, found := p.Find(words[0])
	if !found {
		return ""
	}
	f, _ := NewFlagSet(c)
	name, _, joined := strings.Cut(typed, "=")
	switch before, own := f.spelt(words[len(words)-2]), f.spelt(name); {
	case before != nil && before.Placeholder != "":
		offerValues("", before.Choices, before.IsPath)
	case joined && own != nil:
		offerValues(name+"=", own.Choices, own.IsPath)
	case strings.HasPrefix(typed, "-"):
		for _, fl := range f.Flags {
			offer("--"+fl.Name, fl.Usage)
		}
	case c.ArgChoices != nil:
		offerValues("", c.ArgChoices(), false)
	default:
		offerValues("", nil, c.MaxArgs != 0)
	}
	return answer.String()
}
