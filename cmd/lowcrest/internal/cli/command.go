package cli

import (
	"context"
	"slices"
)

// AnyNumber sets no limit on a command's MaxArgs.
const AnyNumber = -1

// Command is one verb of the command line.
type Command struct {
	Name     string
	Aliases  []string // other words that people try; they get a suggestion
	Summary  string   // one line, lower case, with no full stop
	Usage    string   // what follows the name, such as "SOURCE -o DEST"
	Examples []string // whole command lines; help begins with them
	About    string   // optional paragraphs for help, which wraps them

	MinArgs, MaxArgs int
	ArgChoices       func() []string // completes the arguments; nil means file names
	noReport         bool            // the command has no --json
	// BlankReport gives a script the main keys of --json, even from a run that failed before it had a result.
	BlankReport string

	// Setup declares the flags and returns what runs once they are parsed.
	// Help and completion call it too, so it does nothing else.
	Setup func(f *FlagSet) Action
}

// Action does a command's work. Its error decides the exit status: 2 for a
// usageError, 0 for nil or a closed pipe, and 1 for any other. A signal cancels
// ctx; an action that counts stopping early as success returns nil.
type Action func(ctx context.Context, s *Session, args []string) error

// Program is the table of commands that dispatch, help and completion read, in the order help lists it.
type Program struct{ Commands []Command }

// NewProgram returns the program of these commands, and of completion and help.
func NewProgram(commands ...Command) *Program {
	p := new(Program)
	p.Commands = append(slices.Clone(commands), completionCommand(), p.helpCommand())
	return p
}

// Find looks a command up by its name.
func (p *Program) Find(name string) (Command, bool) {
	for _, c := range p.Commands {
		if c.Name == name {
			return c, true
		}
	}
	return Command{}, false
}

func (p *Program) names() (names []string) {
	for _, c := range p.Commands {
		names = append(names, c.Name)
	}
	return names
}
