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

// Path is one set of kernels. A later path may use the instructions of an earlier one.
type Path uint8

// The paths, slowest first.
const (
	Portable Path = iota // plain Go
	AVX2                 // AVX2, FMA, BMI2 and PCLMULQDQ
	AVX512               // AVX-512 F, BW, DQ, VL and VBMI
)

// Variable is the environment variable that names the fastest path Best may choose.
const Variable = "LOWCREST_CPU"

var names = [...]string{Portable: "portable", AVX2: "avx2", AVX512: "avx512"}

func (p Path) String() string { return names[p] }

// All lists the paths this CPU and this build can run, slowest first.
func All() []Path {
	return []Path{Portable, AVX2, AVX512}[:supported()+1]
}

// Best is the fastest path that the CPU runs and the environment allows.
func Best() Path {
	limit, _ := Limit()
	return min(supported(), limit)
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
