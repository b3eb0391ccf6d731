package phases

import (
	"bytes"
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/internal/testenv"
)

func TestPublishedMatchesTheReference(t *testing.T) {
	text, err := os.ReadFile(testenv.Reference(t, "gdft-phases.json"))
	if err != nil {
		t.Fatal(err)
	}
	type vector struct {
		ID, Modulation string
		M              int
		G              []float64
	}
	var reference struct{ Vectors []vector }
	if err := json.Unmarshal(text, &reference); err != nil {
		t.Fatal(err)
	}
	if !slices.EqualFunc(Published(), reference.Vectors, func(got Vector, want vector) bool {
		return got.Name == want.ID && string(got.Modulation) == want.Modulation && got.Transform == want.M && slices.Equal(got.Phases, want.G)
	}) {
		t.Error("the vectors differ from the reference's")
	}
}

func TestRead(t *testing.T) {
	got, err := Read(strings.NewReader("\uFEFF{\r\n\"note\": 1, \"phases\": [0.5, -1e-2]}\r\n"))
	if err != nil || !slices.Equal(got, []float64{0.5, -0.01}) {
		t.Errorf("got %v, %v", got, err)
	}
	for text, want := range map[string]string{
		"0.5, 0.25":                   "JSON such as",
		`{"phases": [1e999]}`:         "JSON such as",
		`{"g": [1]}`:                  "lowcrest gdft",
		`{"phases": [1, null]}`:       "phase 1 is null",
		`{"version":2, "phases":[1]}`: "newer lowcrest",

		`{"phases": [` + strings.Repeat("0,", 4096) + `0]}`: "at most 4096",
		strings.Repeat(" ", MaxFileBytes+1):                 "longer",
	} {
		if _, err := Read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: got %v, want an error with %q", text, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(`{"version": 1, "modulation": "bpsk", "gain_db": 2, "phases": [0.1, -3e-7]}`)
	f.Add(`{"phases": [null]}`)
	f.Fuzz(func(t *testing.T, text string) {
		phases, err := Read(strings.NewReader(text))
		if err != nil {
			return
		}
		var file bytes.Buffer
		if err := Write(&file, File{Phases: phases}); err != nil {
			t.Fatal(err)
		}
		if again, err := Read(&file); err != nil || !slices.Equal(again, phases) {
			t.Fatalf("%v reads back as %v, %v", phases, again, err)
		}
	})
}
