package modem

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// The impairments here are written out from their definitions, and share no code with the receiver.

func (a *transmission) rms() float64 {
	return math.Sqrt(vec.On(a.path).Energy(a.samples) / float64(len(a.samples)))
}

// mapped is a copy of a with each sample changed. change is given the sample's time in seconds.
func (a *transmission) mapped(change func(x complex128, seconds float64) complex128) *transmission {
	other := a.with(a.samples)
	for n, x := range a.samples {
		other.samples[n] = complex64(change(complex128(x), float64(n)/a.options.RateHz))
	}
	return other
}

// shifted moves a up in frequency. What passes the edge of the rate wraps round.
func (a *transmission) shifted(hz float64) *transmission {
	return a.mapped(func(x complex128, seconds float64) complex128 { return x * cmplx.Rect(1, 2*math.Pi*hz*seconds) })
}

// plusTone adds a tone of an amplitude, at hz in the samples.
func (a *transmission) plusTone(hz, amplitude float64) *transmission {
	return a.mapped(func(x complex128, seconds float64) complex128 {
		return x + cmplx.Rect(amplitude, 1+2*math.Pi*hz*seconds)
	})
}

// plusNeighbour adds a busy channel like a's own, hz away and of an RMS amplitude, that is not aligned with it in time.
func (a *transmission) plusNeighbour(hz, amplitude float64) *transmission {
	p := a.params
	p.CellID, p.RBStart, p.RBCount = (p.CellID+100)%504, 0, 0
	neighbour := transmit(a.tb, p, unshaped(), TransmitOptions{RateHz: a.options.RateHz}, len(a.blocks)+2, 99).confined()
	gain, late := amplitude/neighbour.rms(), neighbour.samples[int(0.437e-3*a.options.RateHz):]
	return a.mapped(func(x complex128, seconds float64) complex128 {
		return x + complex128(late[int(math.Round(seconds*a.options.RateHz))])*cmplx.Rect(gain, 2*math.Pi*hz*seconds)
	})
}

// confined is a with nothing outside its channel. What a neighbour emits into the wanted channel no receiver can remove.
func (a *transmission) confined() *transmission {
	size := 1
	for size < len(a.samples) {
		size *= 2
	}
	lines, plan := slices.Concat(a.samples, make([]complex64, size-len(a.samples))), fft.New(size, a.path)
	plan.Forward(lines, lines)
	edge := int(must(a.params.Grid()).ChannelHz / 2 / a.options.RateHz * float64(size))
	clear(lines[edge : size-edge])
	plan.Inverse(lines, lines)
	return a.with(lines[:len(a.samples)])
}

// imbalanced gives Q a gain over I, and an error in its right angle.
func (a *transmission) imbalanced(gainDB, degrees float64) *transmission {
	sin, cos := math.Sincos(degrees * math.Pi / 180)
	return a.mapped(func(x complex128, _ float64) complex128 {
		return complex(real(x), decibel.ToAmplitude(gainDB)*(imag(x)*cos+real(x)*sin))
	})
}

// lessValues drops so many values, I and Q counting as two, from the start of a sample on.
func (a *transmission) lessValues(sample, count int) *transmission {
	var values []float32
	for _, x := range a.samples {
		values = append(values, real(x), imag(x))
	}
	values = slices.Delete(values, 2*sample, 2*sample+count)
	other := a.with(a.samples[:len(values)/2])
	for n := range other.samples {
		other.samples[n] = complex(values[2*n], values[2*n+1])
	}
	return other
}
