package track

import (
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

const mixRun = 32

// mixKernel multiplies each run of src by phases, and then those by step.
type mixKernel func(dst, src []complex64, phases *[mixRun]complex64, step complex64, runs int)

// mixer multiplies samples by a tone. With a kernel it makes the tone in registers, which spares
// the cache a table, and rounding adds an error of about 3e-8 for each run.
type mixer struct {
	vec    vec.Kernels
	kernel mixKernel   // may be nil
	table  []complex64 // the tone, or with a kernel its first run
	step   complex64
	phases [mixRun]complex64
}

// newMixer takes up to most samples at once.
func newMixer(most int, path simd.Path) *mixer {
	m := &mixer{vec: vec.On(path), kernel: mixKernelFor(path)}
	if m.kernel != nil {
		most = mixRun
	}
	m.table = make([]complex64, most)
	return m
}

// tune sets the tone to first·phasor(n·turns), for n below count.
func (m *mixer) tune(first complex128, turns float64, count int) {
	tone(m.vec, m.table[:min(count, len(m.table))], first, turns)
	m.step = complex64(phasor(mixRun * turns))
}

// mix sets dst, which may be src, to src times the tone.
func (m *mixer) mix(dst, src []complex64) {
	runs := len(src) / mixRun
	if m.kernel == nil || runs == 0 {
		m.vec.Mul(dst, src, m.table)
		return
	}
	copy(m.phases[:], m.table)
	m.kernel(dst[:len(src)], src, &m.phases, m.step, runs)
	m.vec.Mul(dst[runs*mixRun:], src[runs*mixRun:], m.phases[:])
}
