package cli

import (
	"context"
	"strings"
	"testing"
)

func TestIgnoreWarnsOnceOfGivenFlagsThatNothingUses(t *testing.T) {
	p := NewProgram(Command{Name: "run", Setup: func(f *FlagSet) Action {
		f.Toggle(new(bool), "a", "").UsedWith("c")
		f.Toggle(new(bool), "b", "")
		f.Toggle(new(bool), "c", "")
		f.Review(func([]string) { f.Ignore("why", "a", "b", "missing") })
		return func(context.Context, *Session, []string) error {
			f.Ignore("again", "a", "b")
			return nil
		}
	}})
	for line, want := range map[string]string{
		"run": "", "run --a --b": "warning: --a and --b are ignored: why\n", "run --a --b --c": "warning: --b is ignored: why\n",
	} {
		var stderr strings.Builder
		if status := p.Run(t.Context(), Env{Stderr: &stderr}, strings.Fields(line)); status != StatusDone || stderr.String() != want {
			t.Errorf("%s: status %d, %q; want %q", line, status, stderr.String(), want)
		}
	}
}
