package main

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

func completionCommand() command {
	return command{
		name:    "completion",
		summary: "print the tab-completion script for bash, zsh or fish",
		usage:   "SHELL",
		examples: []string{
			"source <(lowcrest completion bash)      # in ~/.bashrc",
			"source <(lowcrest completion zsh)       # in ~/.zshrc, after compinit",
			"lowcrest completion fish > ~/.config/fish/completions/lowcrest.fish",
		},
		minArgs:    1,
		maxArgs:    1,
		argChoices: shells,
		noReport:   true,
		setup:      func(*flagSet) action { return printCompletion },
	}
}

func printCompletion(_ context.Context, s *session, args []string) error {
	shell, err := units.Match(args[0], shells())
	if err != nil {
		return usagef("unknown shell %q: %w", args[0], err)
	}
	script, err := completionScripts.ReadFile("completions/lowcrest." + shell)
	if err != nil {
		return err
	}
	return s.print(string(script))
}

// complete lists what the last of words may become: a candidate a line, some
// with a tab and a description.
func complete(words []string) string {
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
		for _, c := range commands() {
			offer(c.name, c.summary)
		}
		return answer.String()
	}
	c, found := findCommand(words[0])
	if !found {
		return ""
	}
	f, _ := newFlagSet(c)
	name, _, joined := strings.Cut(typed, "=")
	switch before, own := f.spelt(words[len(words)-2]), f.spelt(name); {
	case before != nil && before.placeholder != "":
		offerValues("", before.choices, before.isPath)
	case joined && own != nil:
		offerValues(name+"=", own.choices, own.isPath)
	case strings.HasPrefix(typed, "-"):
		for _, fl := range f.flags {
			offer("--"+fl.name, fl.usage)
		}
	case c.argChoices != nil:
		offerValues("", c.argChoices(), false)
	default:
		offerValues("", nil, c.maxArgs != 0)
	}
	return answer.String()
}
