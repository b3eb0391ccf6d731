package fft

import (
	"slices"
	"sync"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// cacheSamples is how many samples surely stay in a first-level cache.
const cacheSamples = 2048

// direction indexes a pair of kernels.
type direction int

const (
	forward direction = iota
	inverse
)

// passFunc does butterflies on blocks of radix rows, each of span vectors. dst may be src.
type passFunc func(dst, src, twiddles []complex64, span, blocks int)

// pass joins radix transforms of span vectors into one, throughout the block.
type pass struct {
	kernels     [2]passFunc
	radix, span int
	twiddles    []complex64 // for each column, rows 1 to radix−1
}

// opening is a first pass. It moves the samples to where the other passes work on them in place.
type opening interface {
	run(dst, src []complex64, d direction)
}

// chain is a transform in one direction, of a size with no prime factor above 5.
type chain struct {
	direction direction
	lanes     int
	opening   opening
	passes    []pass
	scratch   []complex64
}

// mostKeptPoints bounds the transforms whose tables are kept, and so their memory, at 12 MB for a path.
const mostKeptPoints = 1 << 14

type chainKey struct {
	points int
	path   simd.Path
}

// keptChains holds chains by chainKey, without scratch. Calibration and the fit's search make the same few many times.
var keptChains sync.Map

// newChain plans a forward transform on the widest vectors that divide n.
func newChain(n int, path simd.Path) *chain {
	var c chain
	if kept, ok := keptChains.Load(chainKey{n, path}); ok {
		c = kept.(chain)
	} else {
		if set := widest(n, path); set != nil {
			c = set.chain(n)
		} else {
			c = portableChain(n)
		}
		if n <= mostKeptPoints {
			keptChains.Store(chainKey{n, path}, c)
		}
	}
	c.scratch = Aligned(n)
	return &c
}

// inverted returns the inverse of a forward chain. The two share tables and scratch.
func (c *chain) inverted() *chain {
	twin := *c
	twin.direction = inverse
	return &twin
}

func (c *chain) run(dst, src []complex64) {
	work := c.workspace(dst, src)
	c.opening.run(work, src, c.direction)
	c.finish(dst, work, c.passes)
}

// workspace is dst if it can be, since one buffer fewer spares the cache.
func (c *chain) workspace(dst, src []complex64) []complex64 {
	if &dst[0] == &src[0] || lineOffset(dst)%(c.lanes*sampleBytes) != 0 {
		return c.scratch
	}
	return dst
}

// finish runs passes on work, the last of them into dst.
func (c *chain) finish(dst, work []complex64, passes []pass) {
	if len(passes) == 0 {
		copy(dst, work)
		return
	}
	c.prepare(work, passes)
	c.apply(&passes[len(passes)-1], dst, work)
}

// prepare runs all but the last of passes in place, depth first through what does not fit the cache.
func (c *chain) prepare(work []complex64, passes []pass) {
	early := passes[:len(passes)-1]
	if len(work) <= cacheSamples || len(early) < 2 {
		for i := range early {
			c.apply(&early[i], work, work)
		}
		return
	}
	for part := range slices.Chunk(work, passes[len(early)].span*c.lanes) {
		c.finish(part, part, early)
	}
}

func (c *chain) apply(p *pass, dst, src []complex64) {
	p.kernels[c.direction](dst, src, p.twiddles, p.span, len(src)/(p.radix*p.span*c.lanes))
}

// newPasses plans passes of the given radices, the first over transforms of span vectors.
func newPasses(radices []int, span int, kernels func(radix, span int) [2]passFunc) []pass {
	passes := make([]pass, len(radices))
	for i, radix := range radices {
		twiddles := make([]complex64, 0, span*(radix-1))
		for column := range span {
			for row := 1; row < radix; row++ {
				twiddles = append(twiddles, root(column*row, span*radix))
			}
		}
		passes[i] = pass{kernels(radix, span), radix, span, twiddles}
		span *= radix
	}
	return passes
}

// place is where the passes want their input k: its digits, reversed.
func place(k int, passes []pass) int {
	at := 0
	for i := len(passes) - 1; i >= 0; i-- {
		at += k % passes[i].radix * passes[i].span
		k /= passes[i].radix
	}
	return at
}

// factorise writes n as a product of the fewest and most even of radices, which
// are sorted, largest first. It returns nil if there is no such product.
func factorise(n int, radices []int) []int {
	if n == 1 {
		return []int{}
	}
	var best []int
	for i, radix := range radices {
		if n%radix != 0 {
			continue
		}
		rest := factorise(n/radix, radices[i:])
		if rest == nil {
			continue
		}
		if factors := slices.Insert(rest, 0, radix); best == nil || cost(factors) < cost(best) {
			best = factors
		}
	}
	return best
}

func cost(radices []int) int {
	const perPass = 1000
	sum := 0
	for _, radix := range radices {
		sum += perPass + radix
	}
	return sum
}
