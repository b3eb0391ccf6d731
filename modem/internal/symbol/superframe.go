package symbol

import "github.com/lowcrest/lowcrest/internal/dsp/vec"

// superframe is SF-IFDMA. The points of B frames are spread as one onto a comb
// B times as fine, which is to repeat them once for each user under a slow
// phase ramp. The result is cut into B symbols, whose subcarriers fill the core.
type superframe struct {
	dft     *dft
	kernels vec.Kernels
	core    int
	ramp    []complex64
	samples []complex64
}

func newSuperframe(s Spec) *superframe {
	n := s.Frames * s.Core
	f := &superframe{dft: newDFT(s, s.Core), kernels: vec.On(s.Path), core: s.Core, ramp: make([]complex64, n), samples: make([]complex64, n)}
	for i := range n {
		f.ramp[i] = phasor(2 * float64(s.Comb.User) * float64(i) / float64(n))
	}
	return f
}

func (f *superframe) precode(subcarriers, points []complex64) {
	for at := 0; at < len(f.samples); at += len(points) {
		f.kernels.Mul(f.samples[at:], points, f.ramp[at:])
	}
	for at := 0; at < len(f.samples); at += f.core {
		f.dft.precode(subcarriers[at:at+f.core], f.samples[at:at+f.core])
	}
}

func (f *superframe) recover(points, subcarriers []complex64, gain float32) {
	for at := 0; at < len(f.samples); at += f.core {
		f.dft.recover(f.samples[at:at+f.core], subcarriers[at:at+f.core], gain)
	}
	f.kernels.MulConj(f.samples, f.samples, f.ramp)
	clear(points)
	share := float32(len(points)) / float32(len(f.samples))
	for at := 0; at < len(f.samples); at += len(points) {
		f.kernels.AddScaled(points, points, f.samples[at:], share)
	}
}

func (*superframe) traits() traits { return traits{spread: true} }
