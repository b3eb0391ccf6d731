package main

import "context"

// commands is the table that dispatch, help and completion read, in the order help lists it.
func commands() []command {
	return []command{
		txCommand(),
		rxCommand(),
		checkCommand(),
		channelCommand(),
		playCommand(),
		devicesCommand(),

		compareCommand(),
		berCommand(),
		gdftCommand(),
		reproduceCommand(),

		versionCommand(),
		completionCommand(),
		helpCommand(),
	}
}

// anyNumber, as a command's maxArgs, sets no limit.
const anyNumber = -1

// command is one verb of the command line.
type command struct {
	name     string
	aliases  []string // other words that people try; they get a suggestion
	summary  string   // one line, lower case, with no full stop
	usage    string   // what follows the name, such as "SOURCE -o DEST"
	examples []string // whole command lines; help begins with them
	about    string   // optional paragraphs for help, which wraps them

	minArgs, maxArgs int
	argChoices       func() []string // completes the arguments; nil means file names
	noReport         bool            // the command has no --json
	// blankReport gives a script the main keys of --json, even from a run that failed before it had a result.
	blankReport string

	// setup declares the flags and returns what runs once they are parsed.
	// Help and completion call it too, so it does nothing else.
	setup func(f *flagSet) action
}

// action does a command's work. Its error decides the exit status: 2 for a
// usageError, 0 for nil or a closed pipe, and 1 for any other. A signal cancels
// ctx; an action that counts stopping early as success returns nil.
type action func(ctx context.Context, s *session, args []string) error

func findCommand(name string) (command, bool) {
	for _, c := range commands() {
		if c.name == name {
			return c, true
		}
	}
	return command{}, false
}

func commandNames() []string {
	var names []string
	for _, c := range commands() {
		names = append(names, c.name)
	}
	return names
}
