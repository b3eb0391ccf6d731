package modem

import (
	"math"
	"math/cmplx"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/internal/track"
)

// The two reference symbols of a subframe that hops have passed different channels, so the phase between them
// says nothing of the CFO. This file measures it from how the data turn on either side of each.

// retryHopping corrects the CFO of a bad block, blindly and then by hard decisions, and tries it again after each.
func (s *synchroniser) retryHopping(r *reading, state *track.Sync) {
	const negligible = 0.0005 // turns in a symbol, 7 Hz
	// Decisions far from the reference symbol are wrong until the CFO is nearly right.
	for reach := 0; reach <= mostLag && !r.ok; reach++ {
		d, turns := s.decoder.demapper, 0.0
		if reach > 0 {
			d.slice()
			turns = d.decidedTurns(reach)
		} else if r.fresh {
			turns = d.blindTurns()
		}
		if math.Abs(turns) < negligible {
			continue
		}
		tried, before := *state, r.state
		s.layout.ShiftCFO(&tried, r.state, turns)
		if s.demodulate(r, tried); !r.ok && !r.fresh { // decisions in noise are no better than what was tracked
			r.state = before
			return
		}
		*state = tried
	}
}

// trackHopping updates the CFO from the good block last decoded.
func (s *synchroniser) trackHopping(r *reading) {
	d := s.decoder.demapper
	d.encode(s.decoder.block(), r.place, d.subframes())
	symbols := float64(len(d.plan.grid.Prefixes))
	// The variance of a line's slope through a slot's symbols, each the mean of its points.
	variance := 12 / (symbols * symbols) / (2 * r.SNR * float64(len(d.points))) / (4 * math.Pi * math.Pi)
	s.layout.ObserveCFO(&r.state, d.decidedTurns(mostLag), variance)
}

const mostLag = 3

// lag is the symbols from its slot's reference symbol to the data symbol of that count.
func (p *plan) lag(symbol int) float64 {
	return float64(p.dataRows[symbol]%len(p.grid.Prefixes) - p.grid.ReferenceSymbol)
}

// decidedTurns is how far the points last equalised turn in a symbol, against labels, up to a lag of reach.
func (d *demapper) decidedTurns(reach int) float64 {
	p := d.plan
	var gradient, curvature float64
	for symbol, span := range d.spans {
		if p.isShortened(d.subframes(), symbol) || math.Abs(p.lag(symbol)) > float64(reach) {
			continue
		}
		decided := d.elements[:p.bins]
		span.Constellation().Map(decided, d.labels[symbol*p.bins:][:p.bins])
		var sum complex64
		for i, point := range p.row(d.points, symbol) {
			sum += vec.ProductConj(point, decided[i])
		}
		size, angle := cmplx.Polar(complex128(sum))
		gradient, curvature = gradient+size*angle*p.lag(symbol), curvature+size*p.lag(symbol)*p.lag(symbol)
	}
	if !(curvature > 0) || math.IsInf(curvature, 1) {
		return 0
	}
	return gradient / curvature / (2 * math.Pi)
}

// blindTurns is decidedTurns for up to an eighth of a turn, from the fourth power, whose mean is negative in any square QAM.
func (d *demapper) blindTurns() (turns float64) {
	const steps = 128
	p := d.plan
	var sums [2*mostLag + 1]complex128
	for symbol := range d.spans {
		for _, point := range p.row(d.points, symbol) {
			if squared := complex128(point * point); !p.isShortened(d.subframes(), symbol) {
				sums[mostLag+int(p.lag(symbol))] -= squared * squared
			}
		}
	}
	best := math.Inf(-1)
	for step := -steps; step <= steps; step++ {
		var fit float64
		for i, sum := range sums {
			fit += real(sum * cmplx.Rect(1, -math.Pi*float64((i-mostLag)*step)/steps))
		}
		if fit > best {
			best, turns = fit, float64(step)/steps/8
		}
	}
	return turns
}
