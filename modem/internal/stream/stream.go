// Package stream turns subcarriers into one continuous run of samples, and
// holds the treatments that work on that run: filtering, clipping and fitting.
//
// Every treatment is a pure function of a stretch of samples and a margin on
// each side. Stretches can therefore be worked on in parallel, and the output
// does not depend on which goroutine took which.
package stream

import "github.com/lowcrest/lowcrest/internal/dsp/simd"

// A Stage describes a treatment. It is read-only, so goroutines share it.
type Stage interface {
	// margin is the number of samples needed on each side of a stretch.
	margin() int
	// start returns the treatment with scratch for one goroutine.
	start(path simd.Path) process
}

// A process treats a stretch in place, which keeps a job within the cache. It
// returns the start of samples, shorter by the two margins.
type process func(samples []complex64) []complex64

// blocks cuts a stretch into overlapping blocks of one transform size.
type blocks struct {
	size, overlap int
}

// blocksFor picks a size that wastes little on margins and stays in the cache.
func blocksFor(margin int) blocks {
	margin = (margin + 7) &^ 7 // blocks then start on cache lines
	size := 1024
	for size < 12*margin {
		size *= 2
	}
	return blocks{size, margin}
}

func (b blocks) margin() int { return b.overlap }

// each returns a process that hands whole blocks to treat and keeps the middle
// of what it returns.
func (b blocks) each(treat func(block []complex64) []complex64) process {
	last := make([]complex64, b.size)
	hop := b.size - 2*b.overlap
	return func(samples []complex64) []complex64 {
		// The last block reaches back, as zeros would cost the same, into what is overwritten by then.
		lastAt := max(0, len(samples)-b.size)
		clear(last[copy(last, samples[lastAt:]):])
		out, at := samples[:len(samples)-2*b.overlap], 0
		for ; at < lastAt; at += hop {
			copy(out[at:], treat(samples[at : at+b.size])[b.overlap:][:hop])
		}
		copy(out[at:], treat(last)[at-lastAt+b.overlap:])
		return out
	}
}
