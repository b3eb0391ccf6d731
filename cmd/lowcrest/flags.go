package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/lowcrest/lowcrest/internal/units"
)

// flagSet holds one command's flags in the order and the groups that help shows.
// values.go has the functions that declare them.
type flagSet struct {
	command string
	flags   []*flag
	heading string // of the group being declared

	wantHelp, wantJSON, quiet bool
}

// flag is one flag. Its chained methods refine it as it is declared.
type flag struct {
	name, letter string
	heading      string
	placeholder  string // for the value in help; empty for a switch
	usage        string
	defaultText  string
	aliases      []string
	standIn      string   // a flag that makes this one no longer required
	choices      []string // for help and completion
	isPath       bool
	isInput      bool
	isRequired   bool
	isAdvanced   bool

	read  func(text string) (store func(), err error)
	store func()   // puts the last value given into the flag's variable
	given []string // the values on the command line

	// Only for numbers.
	low, high float64
	bounded   bool
}

// newFlagSet declares a command's own flags and the common ones.
func newFlagSet(c command) (*flagSet, action) {
	f := &flagSet{command: c.name, heading: "Flags"}
	act := c.setup(f)
	f.group("General")
	if !c.noReport {
		f.toggle(&f.wantJSON, "json", "print the result as one JSON object")
		f.toggle(&f.quiet, "quiet", "no progress and no summary").short("q")
	}
	f.toggle(&f.wantHelp, "help", "show this help").short("h").advanced()
	return f, act
}

// group puts the flags declared from here on under a heading, which may have been used before.
func (f *flagSet) group(heading string) { f.heading = heading }

func (f *flagSet) add(name, placeholder, usage string, read func(string) (func(), error)) *flag {
	fl := &flag{name: name, heading: f.heading, placeholder: placeholder, usage: usage, read: read}
	f.flags = append(f.flags, fl)
	return fl
}

// lookup finds a flag by name, and returns nil if the command has none.
func (f *flagSet) lookup(name string) *flag {
	for _, fl := range f.flags {
		if fl.name == name {
			return fl
		}
	}
	return nil
}

// given reports whether the command line has any of the named flags.
func (f *flagSet) given(names ...string) bool {
	return slices.ContainsFunc(f.flags, func(fl *flag) bool {
		return len(fl.given) > 0 && slices.Contains(names, fl.name)
	})
}

// reapply stores the command line's values again, over what has been loaded into their variables since.
func (f *flagSet) reapply() {
	for _, fl := range f.flags {
		if fl.store != nil {
			fl.store()
		}
	}
}

// inputs lists the files that flags have named for reading, which no output may replace.
func (f *flagSet) inputs() []string {
	var names []string
	for _, fl := range f.flags {
		if fl.isInput {
			names = append(names, fl.given...)
		}
	}
	return names
}

func (f *flagSet) outputIsStdout() bool {
	output := f.lookup("output")
	return output != nil && len(output.given) > 0 &&
		slices.Contains([]string{"-", "/dev/stdout", "/dev/fd/1"}, output.given[len(output.given)-1])
}

// short gives the flag a one-letter form.
func (fl *flag) short(letter string) *flag { fl.letter = letter; return fl }

// required refuses a command line without the flag.
func (fl *flag) required() { fl.isRequired = true }

// advanced keeps help short: it lists the flag by name only, unless asked for everything.
func (fl *flag) advanced() { fl.isAdvanced = true }

// byDefault replaces what help gives as the default; "" gives none.
func (fl *flag) byDefault(text string) *flag { fl.defaultText = text; return fl }

// mistakenFor lists names that people try for this flag; they get a suggestion.
func (fl *flag) mistakenFor(names ...string) *flag { fl.aliases = names; return fl }

// offering lists values for completion, for a flag that takes others too.
func (fl *flag) offering(values ...string) *flag { fl.choices = values; return fl }

// reads marks a flag whose value may be a file that the command reads.
func (fl *flag) reads() *flag { fl.isPath, fl.isInput = true, true; return fl }

// within refuses a number outside low to high. Durations are bounded in seconds.
func (fl *flag) within(low, high float64) *flag {
	fl.low, fl.high, fl.bounded = low, high, true
	return fl
}

// Set, String and Type make a flag a pflag.Value.
func (fl *flag) Set(text string) error {
	store, err := fl.read(text)
	if err != nil {
		return err
	}
	fl.given, fl.store = append(fl.given, text), store
	store()
	return nil
}

func (fl *flag) String() string { return fl.defaultText }
func (fl *flag) Type() string   { return fl.placeholder }

// parse reads a command line into the flags' variables and returns the other arguments.
func (f *flagSet) parse(args []string) ([]string, error) {
	set := pflag.NewFlagSet(f.command, pflag.ContinueOnError)
	set.SetOutput(io.Discard)
	set.SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		return pflag.NormalizedName(normalFlagName(name))
	})
	for _, fl := range f.flags {
		declared := set.VarPF(fl, fl.name, fl.letter, fl.usage)
		if fl.placeholder == "" {
			declared.NoOptDefVal = "true"
		}
	}
	if err := f.screen(args); err != nil {
		return nil, err
	}
	if err := set.Parse(args); err != nil {
		return nil, f.explain(err)
	}
	for _, fl := range f.flags {
		if fl.isRequired && !f.given(fl.name, fl.standIn) {
			return nil, fmt.Errorf("%s is required: %s", fl.synopsis(), fl.usage)
		}
	}
	return set.Args(), nil
}

func normalFlagName(name string) string { return strings.ToLower(strings.ReplaceAll(name, "_", "-")) }

// spelt returns the flag that a word such as "--freq" or "-o" names, or nil.
func (f *flagSet) spelt(word string) *flag {
	if name, long := strings.CutPrefix(word, "--"); long {
		return f.lookup(normalFlagName(name))
	}
	for _, fl := range f.flags {
		if fl.letter != "" && word == "-"+fl.letter {
			return fl
		}
	}
	return nil
}

// screen catches what pflag would misread: "-oversample 2" as the output
// "versample", and "-o --force" as an output named "--force".
func (f *flagSet) screen(args []string) error {
	if end := slices.Index(args, "--"); end >= 0 {
		args = args[:end]
	}
	// Help is given whatever else is wrong.
	f.wantHelp = slices.ContainsFunc(args, func(arg string) bool { return arg == "--help" || arg == "-h" || arg == "-help" })
	for i := 0; i < len(args); i++ {
		word, _, hasValue := strings.Cut(args[i], "=")
		fl := f.spelt(word)
		switch {
		case fl == nil && len(word) > 2 && word[0] == '-' && f.spelt("-"+word) != nil:
			return fmt.Errorf("%s needs two hyphens: did you mean -%s?", word, word)
		case fl == nil && f.spelt("--"+strings.TrimLeft(word, "–—")) != nil && strings.ContainsAny(word, "–—"):
			return fmt.Errorf("%s begins with a typographic dash: did you mean --%s?", word, strings.TrimLeft(word, "–—"))
		case fl == nil || hasValue || fl.placeholder == "":
		case i+1 == len(args) || f.spelt(args[i+1]) != nil:
			return fmt.Errorf("%s needs a value: %s", fl.synopsis(), fl.usage)
		default:
			i++
		}
	}
	return nil
}

// explain rewords pflag's errors, with a suggestion where there is one.
func (f *flagSet) explain(err error) error {
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		return fmt.Errorf("--%s %q: %w", invalid.GetFlag().Name, invalid.GetValue(), invalid.Unwrap())
	}
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	name, typed := unknown.GetSpecifiedName(), "--"+unknown.GetSpecifiedName()
	if letters := unknown.GetSpecifiedShortnames(); letters != "" {
		name, typed = letters, "-"+letters
	}
	var names []string
	for _, fl := range f.flags {
		if slices.Contains(fl.aliases, name) {
			return fmt.Errorf("unknown flag %s: did you mean --%s?", typed, fl.name)
		}
		names = append(names, fl.name)
	}
	var owners []string
	for _, c := range commands() {
		if other, _ := newFlagSet(c); other.spelt(typed) != nil {
			owners = append(owners, c.name)
		}
	}
	message := "unknown flag " + typed
	if len(owners) > 0 {
		message += " (it belongs to " + units.List(owners, "and") + ")"
	}
	if near, found := units.Suggest(name, names); found {
		message += ": did you mean --" + near + "?"
	}
	return errors.New(message)
}

// synopsis is the flag as it is typed: "-o DEST" or "--freq HZ".
func (fl *flag) synopsis() string {
	if fl.letter != "" {
		return strings.TrimSpace("-" + fl.letter + " " + fl.placeholder)
	}
	return strings.TrimSpace("--" + fl.name + " " + fl.placeholder)
}
