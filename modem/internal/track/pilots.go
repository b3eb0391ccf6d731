package track

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// pilots is the evenly spaced set of subcarriers that the reference symbol occupies.
//
// A pilot is multiplied by the conjugate of the sequence's phase alone. What remains
// is the channel times the waveform's spectral shaping (its taper), in white noise.
type pilots struct {
	first, stride, count int
	holes                []int         // places with no reference, such as a null at DC
	phases               [][]complex64 // by slot of the period, then by bin from first; 0 off the pilots
	untaper              []float32     // by bin of the allocation
}

// faintestPilot is the power, against a mean of 1, below which a bin counts as empty.
const faintestPilot = 1e-4

func newPilots(l *Layout) *pilots {
	var used []int
	for bin, power := range l.Power {
		if power > faintestPilot {
			used = append(used, bin)
		}
	}
	p := &pilots{first: used[0], stride: len(l.Power), untaper: make([]float32, len(l.Power))}
	for i := 1; i < len(used); i++ {
		p.stride = min(p.stride, used[i]-used[i-1])
	}
	p.count = (used[len(used)-1]-p.first)/p.stride + 1
	for i := range p.count {
		if l.Power[p.first+i*p.stride] <= faintestPilot {
			p.holes = append(p.holes, i)
		}
	}

	for slot := range l.Period * l.Slots {
		reference, phases := l.Reference(slot), make([]complex64, p.bins())
		for _, bin := range used {
			phases[bin-p.first] = vec.Scaled(reference[bin], float32(1/math.Sqrt(float64(vec.Norm(reference[bin])))))
		}
		p.phases = append(p.phases, phases)
	}

	next := 0
	for bin := range p.untaper {
		for next < len(used)-1 && used[next] < bin {
			next++
		}
		below, above := used[max(next-1, 0)], used[next]
		taper := math.Sqrt(float64(l.Power[above]))
		if below < bin && bin < above {
			taper += (math.Sqrt(float64(l.Power[below])) - taper) * float64(above-bin) / float64(above-below)
		}
		p.untaper[bin] = float32(1 / taper)
	}
	return p
}

// bins is the width from the first pilot to the last.
func (p *pilots) bins() int { return (p.count-1)*p.stride + 1 }

// leastSquares turns a slot's reference symbol, from the first pilot on, into the raw
// channel estimate. It works in place, and returns one value for each pilot.
func (p *pilots) leastSquares(k vec.Kernels, elements []complex64, slot int) []complex64 {
	k.MulConj(elements, elements[:p.bins()], p.phases[slot])
	if p.stride > 1 {
		for i := range p.count {
			elements[i] = elements[i*p.stride]
		}
	}
	for _, i := range p.holes {
		elements[i] = vec.Scaled(elements[i-1]+elements[i+1], 0.5)
	}
	return elements[:p.count]
}
