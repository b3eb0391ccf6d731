package fft

import (
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// Filter convolves blocks, circularly, with a fixed real frequency response.
type Filter struct {
	n     int
	apply func(dst, src []complex64)
}

// coreFunc filters blocks of radix vectors in place. response holds each gain twice.
type coreFunc func(x, twiddles []complex64, response []float32, blocks int)

// NewFilter plans a filter for blocks of len(response) samples. response[k] is
// the gain at bin k, so all ones changes nothing. It panics if response is empty.
func NewFilter(response []float32, path simd.Path) *Filter {
	n := len(response)
	gains := make([]float32, n)
	for k, gain := range response {
		gains[k] = gain / float32(n)
	}
	if set := widest(n, path); set != nil && Smooth(n) && n%(set.lanes*set.lanes) == 0 {
		return &Filter{n, set.newFused(gains).apply}
	}
	plan, kernels, spectrum := New(n, path), vec.On(path), Aligned(n)
	return &Filter{n, func(dst, src []complex64) {
		plan.Forward(spectrum, src)
		kernels.MulReal(spectrum, spectrum, gains)
		plan.Inverse(dst, spectrum)
	}}
}

// Apply filters one block. It panics if a slice is short. dst may be src, but may not overlap it in part.
func (f *Filter) Apply(dst, src []complex64) { f.apply(first(dst, f.n), first(src, f.n)) }

// fused is a filter whose spectrum never leaves the registers, nor is put in
// order: splits lead down to the core, and merges back up.
type fused struct {
	*chain              // of the merges
	splits   []passFunc // one for each merge
	core     coreFunc
	radix    int // of the core
	twiddles []complex64
	response []float32
}

func (s *kernelSet) newFused(gains []float32) *fused {
	n, lanes := len(gains), s.lanes
	radices := slices.Insert(s.factorise(n/lanes/lanes), 0, lanes)
	if wide := 2 * lanes; n/lanes%wide == 0 {
		if other := slices.Insert(s.factorise(n/lanes/wide), 0, wide); len(other) <= len(radices) {
			radices = other
		}
	}
	passes := s.passes(radices)
	f := &fused{
		chain: &chain{direction: inverse, lanes: lanes, passes: passes[1:], scratch: Aligned(n)},
		core:  s.radices[radices[0]].core, radix: radices[0],
		twiddles: Aligned(n / lanes * (lanes - 1)), response: alignedFloats(2 * n),
	}
	for _, radix := range radices[1:] {
		f.splits = append(f.splits, s.radices[radix].split)
	}
	for column := range n / lanes {
		at := place(column, passes)
		square, lane := at/lanes, at%lanes
		for row := range lanes {
			if row > 0 {
				f.twiddles[(square*(lanes-1)+row-1)*lanes+lane] = root(row*column, n)
			}
			gain := f.response[2*((square*lanes+row)*lanes+lane):]
			gain[0], gain[1] = gains[column+row*n/lanes], gains[column+row*n/lanes]
		}
	}
	return f
}

func (f *fused) apply(dst, src []complex64) {
	work := dst
	if lineOffset(dst)%(f.lanes*sampleBytes) != 0 && len(f.passes) > 0 {
		work = f.scratch
	}
	f.descend(dst, work, src, 0, len(f.passes))
}

// descend filters the part of a block that begins at sample at, and has levels of splits still to go.
func (f *fused) descend(dst, work, src []complex64, at, levels int) {
	if levels == 0 {
		if &dst[0] != &src[0] {
			copy(dst, src)
		}
		f.core(dst, f.twiddles[at/f.lanes*(f.lanes-1):], f.response[2*at:], len(dst)/(f.radix*f.lanes))
		return
	}
	p := &f.passes[levels-1]
	f.splits[levels-1](work, src, p.twiddles, p.span, len(src)/(p.radix*p.span*f.lanes))
	size := len(work)
	if size > cacheSamples {
		size = p.span * f.lanes
	}
	for from := 0; from < len(work); from += size {
		part := work[from:][:size]
		f.descend(part, part, part, at+from, levels-1)
	}
	f.chain.apply(p, dst, work)
}
