package pa

import (
	"cmp"
	"iter"
	"math"
)

// Breakpoint is a corner of a relative mask, which runs straight in dB from each to the next.
// A mask with no negative offset holds on both sides. It is judged outside the occupied band.
type Breakpoint struct {
	// OffsetHz counts from the carrier.
	OffsetHz float64 `json:"offset_hz"`
	// LevelDB limits the power in WidthHz, over the carrier's whole power. With a WidthHz of 0 it limits the
	// density over the highest in the occupied band (dBr), both read in a hundredth of the channel.
	LevelDB float64 `json:"level_db"`
	WidthHz float64 `json:"width_hz,omitempty"`
}

// MaskMargin is how a spectrum stands against a mask.
type MaskMargin struct {
	// DB is the least margin, negative where the mask is broken, and AtHz its offset from
	// the carrier. Both are NaN if no part of the mask is in view.
	DB, AtHz float64
	// Whole is false if part of the mask is out of view, and so unchecked.
	Whole bool
}

func (m *MaskMargin) note(marginDB, atHz float64) {
	if marginDB < m.DB || math.IsNaN(m.DB) && !math.IsNaN(marginDB) {
		m.DB, m.AtHz = marginDB, atHz
	}
}

// MaskReachHz is how far from the carrier the masks go.
func (l Limits) MaskReachHz(c Channel) (reachHz float64) {
	for _, step := range l.Mask {
		reachHz = max(reachHz, c.WidthHz/2+step.ToHz)
	}
	for _, p := range l.Breakpoints {
		reachHz = max(reachHz, math.Abs(p.OffsetHz))
	}
	return reachHz
}

// Mask slides the measurement band along the masks on both sides of the channel, as far
// as viewHz from the carrier and no further than half the sample rate.
func (s *Spectrum) Mask(c Channel, l Limits, viewHz float64) MaskMargin {
	viewHz = min(viewHz, s.rateHz/2)
	carrier := s.Power(0, c.OccupiedHz)
	worst := MaskMargin{DB: math.NaN(), AtHz: math.NaN(), Whole: l.HasMask() && l.MaskReachHz(c) <= viewHz}
	for _, step := range l.Mask {
		first := c.WidthHz/2 + step.FromHz + step.WidthHz/2
		last := max(first, c.WidthHz/2+step.ToHz-step.WidthHz/2)
		// A band wider than its step overhangs it; the step itself must be in view.
		if c.WidthHz/2+step.ToHz > viewHz {
			last = viewHz - step.WidthHz/2
		}
		for _, span := range [2][2]float64{{-last, -first}, {first, last}} {
			highest, atHz := s.highest(span[0], span[1], step.WidthHz)
			worst.note(step.LimitDBm-l.PowerDBm-flooredDB(highest/carrier), atHz)
		}
	}
	for _, line := range s.MaskLines(c, l.Breakpoints) {
		from, to := line[0], line[1]
		reachHz := viewHz - from.WidthHz/2
		for hz := range s.places(max(from.OffsetHz, -reachHz), min(to.OffsetHz, reachHz)) {
			if math.Abs(hz) >= (c.OccupiedHz+from.WidthHz)/2 {
				limitDB := from.LevelDB + (to.LevelDB-from.LevelDB)*(hz-from.OffsetHz)/(to.OffsetHz-from.OffsetHz)
				worst.note(limitDB-flooredDB(s.Power(hz, from.WidthHz)/carrier), hz)
			}
		}
	}
	return worst
}

// MaskLines gives the ends of each straight part of a relative mask, on both sides of the carrier, as they
// apply to this spectrum: in dBc, and with one bandwidth for both ends, that of the outer breakpoint.
func (s *Spectrum) MaskLines(c Channel, points []Breakpoint) (lines [][2]Breakpoint) {
	for i := 1; i < len(points); i++ {
		from, to := points[i-1], points[i]
		if from.OffsetHz == to.OffsetHz {
			continue
		}
		widthHz, shiftDB := to.WidthHz, 0.0
		if from.OffsetHz < 0 {
			widthHz = from.WidthHz
		}
		if widthHz == 0 {
			widthHz = min(c.WidthHz/100, c.OccupiedHz)
			peak, _ := s.highest((widthHz-c.OccupiedHz)/2, (c.OccupiedHz-widthHz)/2, widthHz)
			shiftDB = flooredDB(peak / s.Power(0, c.OccupiedHz))
		}
		end := func(p Breakpoint, side float64) Breakpoint {
			return Breakpoint{side * p.OffsetHz, p.LevelDB + shiftDB + flooredDB(widthHz/cmp.Or(p.WidthHz, widthHz)), widthHz}
		}
		if lines = append(lines, [2]Breakpoint{end(from, 1), end(to, 1)}); points[0].OffsetHz >= 0 {
			lines = append(lines, [2]Breakpoint{end(to, -1), end(from, -1)})
		}
	}
	return lines
}

// places runs from one offset up to another, in even steps of a bin or less.
func (s *Spectrum) places(fromHz, toHz float64) iter.Seq[float64] {
	return func(yield func(float64) bool) {
		steps := math.Ceil((toHz - fromHz) / s.binHz())
		for i := 0.0; i <= steps && fromHz <= toHz && yield(fromHz+(toHz-fromHz)*i/max(steps, 1)); {
			i++
		}
	}
}

// highest is the most power in a band whose centre lies between two offsets, or NaN if none does.
func (s *Spectrum) highest(fromHz, toHz, widthHz float64) (power, atHz float64) {
	power, atHz = math.NaN(), math.NaN()
	for hz := range s.places(fromHz, toHz) {
		if here := s.Power(hz, widthHz); !(here <= power) {
			power, atHz = here, hz
		}
	}
	return power, atHz
}
