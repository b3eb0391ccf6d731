package symbol

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// reservationLimit is the amplitude, over the RMS, to which peaks are pulled down.
const reservationLimit = 2

// TR is tone reservation. The reserved subcarriers carry no data but, in each of Rounds, a
// peak-cancelling pulse that takes the highest peak down to the limit. The receiver skips them.
func TR(c *Codec) Treatment {
	n, size := len(c.points), c.spec.SearchSize
	t := &tr{
		codec: c, reserved: reservedTones(n, c.spec.Reserved), twiddles: newTwiddles(c),
		samples: make([]complex64, size), pulse: make([]complex64, size), trial: make([]complex64, size),
	}
	t.places = without(n, t.reserved)
	t.boost = float32(math.Sqrt(float64(n) / float64(len(t.places))))
	ones := make([]complex64, n)
	for _, k := range t.reserved {
		ones[k] = 1
	}
	c.signal(t.pulse, ones)
	t.height = real(t.pulse[0])
	return t
}

// reservedTones scatters count subcarriers over n, for a pulse with low side lobes.
func reservedTones(n, count int) []int {
	if n == 256 && count == 16 {
		// The set on which the figures for this size were established.
		return []int{5, 17, 25, 54, 70, 102, 125, 131, 147, 166, 188, 200, 204, 209, 247, 249}
	}
	return shuffled(n)[:count]
}

type tr struct {
	places
	codec                 *Codec
	twiddles              twiddles
	reserved              []int
	samples, pulse, trial []complex64
	boost                 float32 // of the data, to a power of 1 over all subcarriers
	height                float32 // of the pulse
}

func (t *tr) apply(points, data []complex64) {
	k := t.codec.kernels
	clear(points)
	t.scatter(points, data)
	k.Scale(points, points, t.boost)
	t.codec.signal(t.samples, points)
	for range t.codec.spec.Rounds {
		at, power := t.twiddles.highest(t.samples)
		if !lower(reservationLimit*reservationLimit, power) {
			break
		}
		cut := vec.Scaled(t.samples[at], (reservationLimit/float32(math.Sqrt(float64(power)))-1)/t.height)
		split := len(t.pulse) - at
		k.Rotate(t.trial[at:], t.pulse[:split], cut)
		k.Rotate(t.trial[:at], t.pulse[split:], cut)
		k.Add(t.samples, t.samples, t.trial)
		for _, subcarrier := range t.reserved {
			points[subcarrier] += vec.ProductConj(cut, t.twiddles.phase(subcarrier, at))
		}
	}
}

func (t *tr) undo(data, points []complex64, precision []float32) {
	t.places.undo(data, points, precision)
	t.codec.kernels.Scale(data, data, 1/t.boost)
	for i := range data {
		precision[i] *= t.boost * t.boost
	}
}
