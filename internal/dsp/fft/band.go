package fft

import (
	"fmt"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// Band places a run of adjacent subcarriers in a transform.
type Band struct {
	Points    int  // of the transform
	FirstBin  int  // may be negative
	Bins      int  // from 1 to Points
	HalfShift bool // every subcarrier lies half a bin higher
	Gain      float32
}

// Synthesiser turns the subcarriers of a Band into samples. On vector paths the
// shift and the gain cost no pass of their own, and a narrow band skips the
// butterflies that would only see zeros.
type Synthesiser struct {
	band Band
	run  func(dst, bins []complex64)
}

// expandFunc fills a block of dst for each of offsets, the byte offset of the
// block's first bin. Its other rows of bins follow at stride bytes.
type expandFunc func(dst, bins, phasors []complex64, offsets []uint32, stride, rows int)

// shiftFunc is an inverse passFunc with a twiddle for row 0 too, and turns for output rows 1 and up.
type shiftFunc func(dst, src, twiddles []complex64, span, blocks int, turns []complex64)

// NewSynthesiser plans band on path. It panics if the bins do not fit the transform.
func NewSynthesiser(band Band, path simd.Path) *Synthesiser {
	if band.Bins < 1 || band.Bins > band.Points {
		panic(fmt.Sprintf("fft: %d bins in a transform of %d points", band.Bins, band.Points))
	}
	set := widest(band.Points, path)
	if set == nil || !Smooth(band.Points) {
		return &Synthesiser{band, band.stepwise(path)}
	}
	c := newChain(band.Points, path).inverted()
	if len(c.passes) > 1 && band.narrow(set.lanes) {
		return &Synthesiser{band, band.expanding(set, c)}
	}
	return &Synthesiser{band, band.spreading(set, c)}
}

// Inverse sets dst[t] = Gain·Σ bins[k]·exp(2πi·(FirstBin+k+h)·t/Points) for t up to Points,
// where h is ½ with HalfShift. It panics if a slice is short. The two may overlap.
func (s *Synthesiser) Inverse(dst, bins []complex64) {
	s.run(first(dst, s.band.Points), first(bins, s.band.Bins))
}

// narrow reports whether expanding beats spreading. It does so for more bins
// where the padded spectrum would crowd the cache.
func (b Band) narrow(lanes int) bool {
	binsPerVector := float64(b.Bins*lanes) / float64(b.Points)
	return binsPerVector <= 2 || binsPerVector <= 2.5 && b.Points > cacheSamples
}

func (b Band) halves() int {
	if b.HalfShift {
		return 1
	}
	return 0
}

// padder returns a function that lays bins, times the gain, into a spectrum of zeros.
func (b Band) padder(path simd.Path) func(bins []complex64) []complex64 {
	kernels, spectrum := vec.On(path), Aligned(b.Points)
	start := (b.FirstBin%b.Points + b.Points) % b.Points
	wrap := min(b.Bins, b.Points-start)
	return func(bins []complex64) []complex64 {
		kernels.Scale(spectrum[start:], bins[:wrap], b.Gain)
		kernels.Scale(spectrum, bins[wrap:], b.Gain)
		return spectrum
	}
}

// stepwise pads, transforms and shifts, one after another.
func (b Band) stepwise(path simd.Path) func(dst, bins []complex64) {
	pad, plan, kernels := b.padder(path), New(b.Points, path), vec.On(path)
	shift := make([]complex64, b.Points*b.halves())
	for t := range shift {
		shift[t] = root(-t, 2*b.Points)
	}
	return func(dst, bins []complex64) {
		plan.Inverse(dst, pad(bins))
		kernels.Mul(dst, shift, dst)
	}
}

// spreading is an ordinary transform with the shift folded into its first and last passes.
func (b Band) spreading(set *kernelSet, c *chain) func(dst, bins []complex64) {
	pad := b.padder(set.path)
	if !b.HalfShift {
		return func(dst, bins []complex64) { c.run(dst, pad(bins)) }
	}
	opening, last := set.newSpread(b.Points, c.passes, 1), set.newShift(c.passes, 1)
	return func(dst, bins []complex64) {
		opening.run(c.scratch, pad(bins), inverse)
		c.prepare(c.scratch, c.passes)
		last(dst, c.scratch)
	}
}

// expanding transforms the bins as if they began at zero, and shifts them into place.
func (b Band) expanding(set *kernelSet, c *chain) func(dst, bins []complex64) {
	halves := 2*(b.FirstBin%b.Points) + b.halves()
	leaves, top := c.passes[0], c.passes[len(c.passes)-1]
	blocks := b.Points / set.lanes / leaves.radix
	rows := (b.Bins + blocks - 1) / blocks
	padded, phasors, offsets := Aligned(rows*blocks), Aligned(rows*blocks*set.lanes), make([]uint32, blocks)
	for column := range blocks {
		block := place(column, c.passes) / leaves.radix
		offsets[block] = uint32(column * sampleBytes)
		for row := range rows {
			for lane := range set.lanes {
				turn := lane * (2*(column+row*blocks) + halves)
				phasors[(block*rows+row)*set.lanes+lane] = vec.Scaled(root(-turn, 2*b.Points), b.Gain)
			}
		}
	}
	expand, last, middle := set.radices[leaves.radix].expand, set.newShift(c.passes, halves), c.passes[1:len(c.passes)-1]
	size, count := top.span*set.lanes, blocks/top.radix
	return func(dst, bins []complex64) {
		copy(padded, bins)
		for i := range top.radix {
			part := c.scratch[i*size:][:size]
			expand(part, padded, phasors[i*count*rows*set.lanes:], offsets[i*count:][:count], blocks*sampleBytes, rows)
			if len(middle) > 0 {
				c.finish(part, part, middle)
			}
		}
		last(dst, c.scratch)
	}
}

// newShift returns the last of passes for bins that lie halves half-bins above
// their indices. Only it and the opening have to know.
func (s *kernelSet) newShift(passes []pass, halves int) func(dst, src []complex64) {
	last := passes[len(passes)-1]
	twiddles, turns := make([]complex64, 0, last.span*last.radix), make([]complex64, last.radix)
	for column := range last.span {
		for row := range last.radix {
			twiddles = append(twiddles, root(column*(2*row+halves), 2*last.span*last.radix))
		}
	}
	for row := range turns {
		turns[row] = root(row*halves, 2*last.radix)
	}
	kernel := s.radices[last.radix].shift
	return func(dst, src []complex64) { kernel(dst, src, twiddles, last.span, 1, turns[1:]) }
}
