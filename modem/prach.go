package modem

import (
	"math"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/modem/internal/evm"
	"github.com/lowcrest/lowcrest/modem/internal/stream"
)

func (p *plan) isPRACH() bool { return p.params.PhysicalChannel == frame.PRACH }

// preambleGrid describes a preamble as a subframe of one long symbol. A second period is left out.
func (p *plan) preambleGrid() frame.Grid {
	const windowMargin = 96 // of the prefix, at 30.72 MS/s (TS 36.101 table F.5.5-1)
	l := p.schedule.PRACH()
	return frame.Grid{
		FFTSize: l.FFTSize, SpacingHz: frame.PreambleSpacingHz, Prefixes: []int{l.PrefixSamples}, ReferenceSymbol: -1, Slots: 1, Period: 1,
		FirstBin: l.FirstBin, Carriers: frame.PreambleLength, EVMWindow: l.PrefixSamples - windowMargin*p.grid.FFTSize/2048, Modulation: p.grid.Modulation,
	}
}

// preambleCells are the subcarriers of the preamble that is sent.
func (p *plan) preambleCells() []complex64 {
	return p.schedule.PRACH().Preambles[p.params.PreambleIndex].Subcarriers()
}

// preamble is the windowed samples of that preamble, for a stream with the layout l.
func (d *design) preamble(l stream.Layout) []complex64 {
	prach := d.schedule.PRACH()
	l.FFTSize, l.Prefixes, l.HalfShift = d.atWork(prach.FFTSize), []int{d.atWork(prach.PrefixSamples)}, false
	l.FirstBin, l.Bins, l.RMS = prach.FirstBin, frame.PreambleLength, l.RMS/d.crowding()
	return l.Burst(d.preambleCells(), prach.Periods, simd.Best())
}

// drawPreambles makes s a stream of preambles at their occasions.
func (d *design) drawPreambles(s *stream.Design) {
	samples, length := d.preamble(s.Layout), s.Samples()
	s.Draw = func(subframe int64) []complex64 {
		part := d.schedule.At(subframe).PreamblePart
		if part == 0 {
			return nil
		}
		return samples[(part-1)*length : min(part*length, len(samples))]
	}
}

// probePreamble is probe for PRACH, whose preambles are all the same. It also returns their EVM.
func (d *design) probePreamble() (l levels, evmShare float64, err error) {
	work, err := d.streamAt(d.workHz)
	if err != nil {
		return l, 0, err
	}
	samples, kernels := crest.Apply(work.Stage, d.preamble(work.Layout)), vec.On(work.Path)
	g := d.preambleGrid()
	meter := evm.NewSingleTap(g, int(d.oversample), g.FirstBin, g.Carriers)
	meter.Write(samples[work.Reach:], d.preambleCells())
	evmShare, _ = meter.Read(1)
	l.rms, l.peak = math.Sqrt(kernels.Energy(samples)/float64(len(samples))), math.Sqrt(betweenSamples*float64(kernels.PeakPower(samples)))
	return l, evmShare, nil
}
