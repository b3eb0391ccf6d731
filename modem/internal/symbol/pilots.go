package symbol

import "github.com/lowcrest/lowcrest/internal/dsp/vec"

// pilotCount is the number of pilots in a symbol of CAZAC-OFDM.
const pilotCount = 5

// LeastWithPilots is the fewest points in a symbol that has Pilots.
const LeastWithPilots = 4 * pilotCount

// Pilots sets five evenly spaced points to 1, from which the receiver tracks a symbol's
// common phase error and gain. They go in before the precoding, because overwriting a
// subcarrier of a spread symbol would disturb all its data.
func Pilots(c *Codec) Treatment {
	n := len(c.points)
	p := &pilots{kernels: c.kernels}
	for i := range p.at {
		p.at[i] = ((2*i+1)*n + pilotCount) / (2 * pilotCount)
	}
	p.places = without(n, p.at[:])
	return p
}

type pilots struct {
	places
	kernels vec.Kernels
	at      [pilotCount]int
}

func (p *pilots) apply(points, data []complex64) {
	p.scatter(points, data)
	for _, k := range p.at {
		points[k] = 1
	}
}

func (p *pilots) undo(data, points []complex64, precision []float32) {
	var sum complex64
	total := float32(tiny)
	for _, k := range p.at {
		sum += vec.Scaled(points[k]-1, precision[k])
		total += precision[k]
	}
	p.places.undo(data, points, precision)

	// Five pilots are noisier than the channel estimate, so a common error is corrected only
	// if its power is over minSNR times their noise. Less would add noise to more good symbols.
	const minSNR = 6
	common := vec.Scaled(sum, 1/total)
	if snr := vec.Norm(common) * total; snr > minSNR {
		p.kernels.Rotate(data, data, 1/(1+vec.Scaled(common, 1-minSNR/snr)))
	}
}
