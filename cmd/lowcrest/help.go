package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// Help's layout, in columns.
const (
	helpWidth   = 100
	usageColumn = 26
)

func helpCommand() command {
	return command{
		name:       "help",
		summary:    "show a command's examples and flags",
		usage:      "[COMMAND]",
		examples:   []string{"lowcrest help tx", "lowcrest help tx --all"},
		maxArgs:    1,
		argChoices: commandNames,
		noReport:   true,
		setup: func(f *flagSet) action {
			var all bool
			f.toggle(&all, "all", "describe the rarely used flags too")
			return func(_ context.Context, s *session, args []string) error {
				if len(args) == 0 {
					return s.print(overview())
				}
				c, found := findCommand(strings.ToLower(args[0]))
				if !found {
					return unknownCommand(args[0])
				}
				return s.print(commandHelp(c, all))
			}
		},
	}
}

// overview is the help of the program as a whole.
func overview() string {
	var text strings.Builder
	text.WriteString(`Examples:
  lowcrest tx photo.jpg -o demo.sigmf-meta               bytes to signal
  lowcrest check demo.sigmf-meta --pa rapp:3 --obo 3     is it legal through this amplifier?
  lowcrest rx demo.sigmf-meta -o copy.jpg                signal to bytes

Usage: lowcrest COMMAND [ARGUMENTS] [FLAGS]
A real-time, low-PAPR LTE uplink transmitter, with a receiver and a signal analyser.

Commands:
`)
	for _, c := range commands() {
		fmt.Fprintf(&text, "  %-12s%s\n", c.name, c.summary)
	}
	text.WriteString(`
A SOURCE or DEST is a file whose extension gives its format (.sigmf-meta, .cf32, .cs16, .cs8,
.cu8, .wav), - for a pipe, hackrf, hackrf:SERIAL, or a ZeroMQ address.
Exit status: 0 done, 1 the run or the check failed, 2 bad usage.
Run 'lowcrest help COMMAND' for its examples and flags.
`)
	return text.String()
}

// commandHelp is one command's help. Advanced flags are only named, unless all is set.
func commandHelp(c command, all bool) string {
	var text strings.Builder
	text.WriteString("Examples:\n")
	for _, example := range c.examples {
		fmt.Fprintf(&text, "  %s\n", example)
	}
	fmt.Fprintf(&text, "\nUsage: %s [FLAGS]\n", strings.TrimSpace("lowcrest "+c.name+" "+c.usage))
	about := strings.ToUpper(c.summary[:1]) + c.summary[1:] + ". " + c.about
	for paragraph := range strings.SplitSeq(about, "\n\n") {
		text.WriteString(wrap("", 0, paragraph))
	}

	f, _ := newFlagSet(c)
	var headings []string
	abridged := false
	for _, fl := range f.flags {
		if !slices.Contains(headings, fl.heading) {
			headings = append(headings, fl.heading)
		}
	}
	for _, heading := range headings {
		var described string
		var named []string
		for _, fl := range f.flags {
			switch {
			case fl.heading != heading || fl.name == "help":
			case fl.isAdvanced && !all:
				named = append(named, "--"+fl.name)
			default:
				described += fl.help()
			}
		}
		if len(named) > 0 {
			described += wrap("  also ", len("  also "), strings.Join(named, " "))
			abridged = true
		}
		if described != "" {
			fmt.Fprintf(&text, "\n%s:\n%s", heading, described)
		}
	}
	if abridged {
		fmt.Fprintf(&text, "\nRun 'lowcrest help %s --all' for every flag in full.\n", c.name)
	}
	return text.String()
}

func (fl *flag) help() string {
	label, usage := "  ", fl.usage
	if fl.letter != "" {
		label += "-" + fl.letter + ", "
	}
	switch {
	case fl.isRequired:
		usage += " (required)"
	case fl.defaultText != "":
		usage += " (default " + fl.defaultText + ")"
	}
	return wrap(fmt.Sprintf("%-*s ", usageColumn-1, label+"--"+fl.name+" "+fl.placeholder), usageColumn, usage)
}

// wrap fills lines with text, the first after lead and the others after indent spaces.
func wrap(lead string, indent int, text string) string {
	var lines strings.Builder
	line, gap := lead, ""
	for word := range strings.FieldsSeq(text) {
		if gap != "" && utf8.RuneCountInString(line+gap+word) > helpWidth {
			lines.WriteString(line + "\n")
			line, gap = strings.Repeat(" ", indent), ""
		}
		line, gap = line+gap+word, " "
	}
	return lines.String() + line + "\n"
}
