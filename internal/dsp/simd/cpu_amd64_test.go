//go:build !noasm

package simd

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// A feature too many keeps a CPU from kernels that it could run, and one too few crashes it.
func TestAPathAsksForWhatItsKernelsUse(t *testing.T) {
	kernel := regexp.MustCompile(`(?s)// func (\w+)\(.*?// Requires: ([^\n]*)(.*?)\n\tRET\n`)
	lateRegister := regexp.MustCompile(`\b[XY](1[6-9]|2\d|3[01])\b`) // avo does not list what these need
	used := map[string]Path{}
	for _, match := range kernel.FindAllStringSubmatch(assembly(t, "amd64"), -1) {
		path, features := AVX2, strings.Split(match[2], ", ")
		if strings.HasSuffix(match[1], "AVX512") {
			path = AVX512
		}
		if lateRegister.MatchString(match[3]) {
			features = append(features, "AVX512VL")
		}
		for _, f := range features {
			if least, seen := used[f]; !seen || path < least {
				used[f] = path
			}
		}
	}
	delete(used, "CMOV") // every amd64 has it
	asked := map[string]Path{}
	for _, path := range vectorPaths {
		for _, f := range needs[path] {
			asked[f.name] = path
		}
	}
	if !maps.Equal(asked, used) {
		t.Errorf("the paths ask for %v, and their kernels use %v", asked, used)
	}
	if !slices.IsSorted(All()) {
		t.Errorf("All() = %v, want the slowest first", All())
	}
}
