package fft

import (
	"maps"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// spreadFunc does the first pass for groups of as many columns as there are
// lanes. Rows of src are stride bytes apart. For each group, offsets holds the
// byte offset of its first column in src, then of each column's vector in dst.
type spreadFunc func(dst, src, twiddles []complex64, offsets []uint32, stride, groups int)

// kernelSet is the assembly for one vector width.
type kernelSet struct {
	path    simd.Path
	lanes   int
	spread  [2]spreadFunc
	radices map[int]radixKernels
}

type radixKernels struct {
	leaves, merge [2]passFunc
	expand        expandFunc
	shift         shiftFunc
	split         passFunc
	core          coreFunc // nil unless the lanes divide the radix
}

// maxVectorPoints keeps byte offsets within 32 bits.
const maxVectorPoints = 1 << 28

// widest returns the best kernels of path or below that can transform n points, or nil.
func widest(n int, path simd.Path) *kernelSet {
	for _, set := range kernelSets {
		if set.path <= path && n%set.lanes == 0 && n >= set.lanes*set.lanes && n <= maxVectorPoints {
			return set
		}
	}
	return nil
}

func (s *kernelSet) chain(n int) chain {
	passes := s.passes(s.factorise(n / s.lanes))
	return chain{lanes: s.lanes, opening: s.newSpread(n, passes, 0), passes: passes}
}

func (s *kernelSet) factorise(vectors int) []int {
	radices := slices.Sorted(maps.Keys(s.radices))
	slices.Reverse(radices)
	return factorise(vectors, radices)
}

func (s *kernelSet) passes(radices []int) []pass {
	return newPasses(radices, 1, func(radix, span int) [2]passFunc {
		if span == 1 {
			return s.radices[radix].leaves
		}
		return s.radices[radix].merge
	})
}

// spread is the opening of a vector transform.
type spread struct {
	kernels        [2]spreadFunc
	twiddles       []complex64
	offsets        []uint32
	stride, groups int
}

// newSpread plans the opening for bins that lie halves half-bins above their indices.
func (s *kernelSet) newSpread(n int, passes []pass, halves int) *spread {
	columns := n / s.lanes
	groups := (columns + s.lanes - 1) / s.lanes
	p := &spread{kernels: s.spread, twiddles: Aligned(groups * (s.lanes - 1) * s.lanes)[:0], stride: columns * sampleBytes, groups: groups}
	starts := make([]int, groups)
	for group := range starts {
		starts[group] = min(group*s.lanes, columns-s.lanes) // the last group may repeat columns
	}
	// Columns this far apart are neighbours in dst. Taken together, they fill whole cache lines.
	apart := columns / passes[0].radix
	slices.SortStableFunc(starts, func(a, b int) int { return a%apart/lineSamples - b%apart/lineSamples })
	for _, start := range starts {
		p.offsets = append(p.offsets, uint32(start*sampleBytes))
		for column := start; column < start+s.lanes; column++ {
			p.offsets = append(p.offsets, uint32(place(column, passes)*s.lanes*sampleBytes))
		}
		for row := 1; row < s.lanes; row++ {
			for column := start; column < start+s.lanes; column++ {
				p.twiddles = append(p.twiddles, root(row*(2*column+halves), 2*n))
			}
		}
	}
	return p
}

func (p *spread) run(dst, src []complex64, d direction) {
	p.kernels[d](dst, src, p.twiddles, p.offsets, p.stride, p.groups)
}
