package crest

import "math"

// blocks cuts a stretch into overlapping blocks of one FFT size, as overlap-save does.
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

func (b blocks) Margin() int { return b.overlap }

// each returns a Process that hands whole blocks to treat and keeps the middle
// of what it returns.
func (b blocks) each(treat func(block []complex64) []complex64) Process {
	last := make([]complex64, b.size)
	hop := b.size - 2*b.overlap
	return func(samples []complex64) []complex64 {
		// The last block ends with the samples, and so overlaps the one before. It is copied
		// first, because the output overwrites that overlap.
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

// binOf is the bin nearest to a frequency, which lies within twice the sample rate.
func binOf(frequency float64, size int) int {
	return int(math.Round((frequency+2)*float64(size))) % size
}
