package cli

import (
	"slices"

	"github.com/lowcrest/lowcrest/internal/units"
)

// Ignore warns, once, of those of the named flags that were given, and says why they have no effect on this run.
// It passes over a name that the command does not have, and does nothing unless the command is running.
func (f *FlagSet) Ignore(why string, names ...string) {
	var given []string
	for _, fl := range f.Flags {
		if f.warn != nil && len(fl.Values) > 0 && slices.Contains(names, fl.Name) && !fl.warned && !f.Given(fl.usedWith...) {
			fl.warned, given = true, append(given, "--"+fl.Name)
		}
	}
	switch {
	case len(given) == 1:
		f.warn(given[0] + " is ignored: " + why)
	case len(given) > 1:
		f.warn(units.List(given, "and") + " are ignored: " + why)
	}
}

// UsedWith keeps Ignore from warning of this flag when any of the others is given.
func (fl *Flag) UsedWith(others ...string) *Flag {
	fl.usedWith = append(fl.usedWith, others...)
	return fl
}

// Review has look called with the command's arguments ahead of its action, so that a group of
// flags can call Ignore for every command that declares it.
func (f *FlagSet) Review(look func(args []string)) { f.reviews = append(f.reviews, look) }

func (f *FlagSet) review(s *Session, args []string) {
	f.warn = s.Warn
	for _, look := range f.reviews {
		look(args)
	}
}

// Command is the name of the command that has these flags.
func (f *FlagSet) Command() string { return f.command }
