// Package crest holds crest factor reduction (CFR) and digital predistortion (DPD) as stages
// that take samples and give samples. It knows a signal only by the [Band] or [Bands] that it
// occupies, so it serves for any waveform.
//
// [CFR] clips and filters, at a threshold that [CFR.WithinBudget] can choose for an EVM budget.
// [DPD] does CFR and predistortion together, for a given amplifier. Each makes a [Stage], which
// [Apply] runs on samples in memory and a [Stream] runs on a signal of any length.
package crest

import (
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// A Stage is a function of a stretch of samples and a margin on each side, and keeps no state
// from one stretch to the next. Stretches can therefore be worked on in parallel.
type Stage interface {
	// Margin is the number of samples needed on each side of a stretch.
	Margin() int
	// Start allocates the scratch memory for one goroutine.
	Start() Process
}

// A Process treats a stretch and its two margins in place. It returns the treated stretch,
// without the margins, at the start of samples.
type Process func(samples []complex64) []complex64

// Chain is the stages one after another. With none, it changes nothing.
func Chain(stages ...Stage) Stage { return chain(slices.Clone(stages)) }

type chain []Stage

func (c chain) Margin() (margin int) {
	for _, stage := range c {
		margin += stage.Margin()
	}
	return margin
}

func (c chain) Start() Process {
	var processes []Process
	for _, stage := range c {
		processes = append(processes, stage.Start())
	}
	return func(samples []complex64) []complex64 {
		for _, process := range processes {
			samples = process(samples)
		}
		return samples
	}
}

// pointwise changes each sample by itself, in place.
type pointwise func(k vec.Kernels, samples []complex64)

func (pointwise) Margin() int { return 0 }

func (p pointwise) Start() Process {
	kernels := vec.On(simd.Best())
	return func(samples []complex64) []complex64 {
		p(kernels, samples)
		return samples
	}
}
