// Package simd names the sets of vector kernels and finds those this CPU runs.
//
// A plan or a stage is given its Path when it is made, so tests can run every
// path side by side.
package simd

import (
	"fmt"
	"os"
	"strings"
)

// Path is one set of kernels. A path may use the kernels of those before it in All.
type Path uint8

// The paths. Those of one architecture are in order of speed.
const (
	Portable Path = iota // plain Go
	NEON                 // arm64's Advanced SIMD
	AVX2                 // AVX2, FMA, BMI2 and PCLMULQDQ
	AVX512               // AVX-512 F, BW and DQ, which every AVX-512 Xeon has
)

// Variable is the environment variable that names the fastest path Best may choose.
const Variable = "LOWCREST_CPU"

var names = [...]string{Portable: "portable", NEON: "neon", AVX2: "avx2", AVX512: "avx512"}

func (p Path) String() string { return names[p] }

// All lists the paths this CPU and this build can run, slowest first.
func All() []Path { return append([]Path{Portable}, supported()...) }

// Best is the fastest path that the CPU runs and the environment allows.
func Best() Path {
	limit, _ := Limit()
	best := Portable
	for _, path := range supported() {
		if path <= limit {
			best = path
		}
	}
	return best
}

// Limit reads Variable. An unknown value is an error and limits nothing.
func Limit() (Path, error) {
	value := os.Getenv(Variable)
	if value == "" {
		return AVX512, nil
	}
	for path, name := range names {
		if strings.EqualFold(strings.ReplaceAll(value, "-", ""), name) {
			return Path(path), nil
		}
	}
	return AVX512, fmt.Errorf("%s is %q: use one of %s, or unset it", Variable, value, strings.Join(names[:], ", "))
}
