package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// mayImport is the block diagram of docs/architecture.md: what the packages in each folder may
// import from outside it. The longest folder that holds a package decides.
var mayImport = map[string][]string{
	"cmd":                       {"link", "modem", "radio", "frame", "pa", "internal"},
	"cmd/lowcrest/internal/cli": {"internal"},
	"link":                      {"modem", "radio", "frame", "pa", "internal"},
	"modem":                     {"frame", "pa", "internal"},
	"modem/crest":               {"modem/internal/multirate", "pa", "internal"},
	"modem/internal/multirate":  {"internal"},
	"radio":                     {"internal"},
	"frame":                     {"internal"},
	"pa":                        {"internal"},
	"internal":                  {},
	"internal/dsp":              {},
	"tools":                     {"internal"},
}

func within(pkg, folder string) bool { return strings.HasPrefix(pkg+"/", folder+"/") }

func runsUpward(from, to string) bool {
	if owner, _, nested := strings.Cut(from, "/internal/"); nested && to == owner {
		return true
	}
	for folder := from; folder != "."; folder = path.Dir(folder) {
		if allowed, found := mayImport[folder]; found {
			return !within(to, folder) && !slices.ContainsFunc(allowed, func(other string) bool { return within(to, other) })
		}
	}
	return true
}

func TestImportsRunOnlyDownward(t *testing.T) {
	seen := 0
	err := fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(root, name), nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value)
			if to, own := strings.CutPrefix(imported, "github.com/lowcrest/lowcrest/"); own {
				if seen++; runsUpward(path.Dir(name), to) {
					t.Errorf("%s imports %s, against the order in docs/architecture.md", name, to)
				}
			}
		}
		return nil
	})
	if err != nil || seen == 0 {
		t.Fatalf("%d imports seen, %v", seen, err)
	}
	for from, to := range map[string]string{"internal/units": "frame", "modem/crest": "frame", "link/internal/check": "link", "radio": "modem"} {
		if !runsUpward(from, to) {
			t.Errorf("the rule would let %s import %s", from, to)
		}
	}
}
