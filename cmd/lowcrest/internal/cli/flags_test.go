package cli

import (
	"reflect"
	"strings"
	"testing"
	"time"
)

// everyKind has a variable for each kind of flag.
type everyKind struct {
	output, colour string
	hz, dB         float64
	level          *float64
	length         time.Duration
	count          int
	seed           uint64
	force          bool
	names          []string
}

func parseEveryKind(line string) (everyKind, []string, error) {
	var v everyKind
	f, _ := NewFlagSet(Command{Name: "test", Setup: func(f *FlagSet) Action {
		f.Output(&v.output, "DEST", "where to").Required()
		Choice(f, &v.colour, "colour", "which", []string{"sky-blue", "red"})
		f.Frequency(&v.hz, "carrier", "how high").Within(1e6, 6e9).MistakenFor("tune")
		f.Number(&v.dB, "offset", "dB", "how much")
		f.OptionalNumber(&v.level, "loudness", "dBFS", "how loud")
		f.Duration(&v.length, "length", "how long").Within(0, 60)
		Integer(f, &v.count, "count", "how many", "x")
		Integer(f, &v.seed, "start", "from where")
		f.Toggle(&v.force, "insist", "do it")
		List(f, &v.names, "names", "LIST", "whom", func(text string) (string, error) { return text, nil })
		return nil
	}})
	f.siblings = NewProgram().Commands
	args, err := f.Parse(strings.Fields(line))
	return v, args, err
}

func TestFlagsReadValuesAsTyped(t *testing.T) {
	got, args, err := parseEveryKind("a -o - --Colour SkyBlue --carrier=915MHz - --offset -3dB --loudness 0 " +
		"--length 500ms --count 4x --start 0x10 --insist --names a,b --names c -- --count")
	want := everyKind{
		output: "-", colour: "sky-blue", hz: 915e6, dB: -3, level: new(0.0), length: time.Second / 2,
		count: 4, seed: 16, force: true, names: []string{"a", "b", "c"},
	}
	if err != nil || !reflect.DeepEqual(got, want) || strings.Join(args, " ") != "a - --count" {
		t.Errorf("got %+v, %q, %v; want %+v", got, args, err, want)
	}
}

func TestMistakesInFlagsAreExplained(t *testing.T) {
	for line, want := range map[string]string{
		"":                    "-o DEST is required",
		"-o":                  "-o DEST needs a value",
		"-o --insist":         "-o DEST needs a value",
		"--output=":           "empty",
		"-o x -offset 3":      "did you mean --offset?",
		"-o x —insist":        "did you mean --insist?",
		"-o x --carier 1G":    "did you mean --carrier?",
		"-o x --tune 1G":      "did you mean --carrier?",
		"-o x --all":          "belongs to help",
		"-o x -z":             "unknown flag -z",
		"-o x --colour rde":   "did you mean red?",
		"-o x --carrier 915":  "did you mean 915M?",
		"-o x --carrier 7G":   "use 1 MHz to 6 GHz",
		"-o x --length 2min":  "use 0 s to 1 min",
		"-o x --offset NaN":   "not a number",
		"-o x --start -1":     "out of range",
		"-o x --count 1.5":    "not a whole number",
		"-o x --insist=maybe": "on or off",
	} {
		if _, _, err := parseEveryKind(line); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want %q", line, err, want)
		}
	}
}
