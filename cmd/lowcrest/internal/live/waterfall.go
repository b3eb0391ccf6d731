package live

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/pa"
)

const (
	rowPoints = 400
	// A row averages about twice so many segments, if they fit into rowSeconds and mostRowSamples.
	rowSegments    = 8
	rowSeconds     = 0.05
	mostRowSamples = 1 << 17
)

// A waterfall takes a spectrum of the samples themselves at each tick, which costs far less than the analyser's.
type waterfall struct {
	*catcher
	spectrum *pa.Spectrum
	stream   Stream
	reachHz  float64 // each side of the carrier
}

func newWaterfall(s Stream) (*waterfall, error) {
	const leastSize, widths = 16, 3
	rateHz := s.Info.RateHz
	w := &waterfall{catcher: newCatcher(), stream: s, reachHz: rateHz/2 + math.Abs(s.Config.LOOffsetHz)}
	if grid, err := s.Config.Grid(); err == nil && !s.Options.ChannelOnly {
		w.reachHz = min(w.reachHz, widths*grid.ChannelHz)
	}
	most, size := min(max(rowSeconds*rateHz, leastSize), mostRowSamples), leastSize
	for rateHz/float64(size) > w.stepHz() && float64(2*size) <= most {
		size *= 2
	}
	var err error
	w.spectrum, err = pa.NewSpectrum(rateHz, size)
	w.request(make([]complex64, min(rowSegments*size, int(most))), trigger{})
	return w, err
}

func (w *waterfall) stepHz() float64 { return 2 * w.reachHz / rowPoints }

// row is in dBFS in each step, or nil if the stream has not yet given a new stretch.
func (w *waterfall) row() curve {
	select {
	case samples := <-w.full:
		w.stream.round(samples)
		w.spectrum.Reset()
		w.spectrum.Write(samples)
		w.request(samples, trigger{})
	default:
		return nil
	}
	row := make(curve, rowPoints)
	for i := range row {
		hz := (float64(i)+0.5)*w.stepHz() - w.reachHz - w.stream.Config.LOOffsetHz
		if row[i] = math.Round(10*decibel.FromPower(w.spectrum.Power(hz, w.stepHz()))) / 10; math.Abs(hz) > w.stream.Info.RateHz/2 {
			row[i] = math.NaN()
		}
	}
	return row
}

// round does to samples what the sink will.
func (s Stream) round(samples []complex64) {
	if s.Sending && s.Bits > 0 {
		vec.Quantise(samples, s.Bits, 1)
	}
}
