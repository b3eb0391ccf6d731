package radio

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/units"
)

const (
	// filterMargin keeps the signal off the filter's shoulder.
	filterMargin = 1.1
	// usableShare of a rate holds a signal, leaving the rest for a digital filter.
	usableShare = 0.96
	// enoughImageDB is what the analogue filter should take off the first image.
	enoughImageDB = 30
)

// Need describes a signal that a radio must carry.
type Need struct {
	// WidthHz is the occupied band, taken as centred on the carrier; 0 if it is not known.
	WidthHz float64
	// RecordedHz is the rate of samples that exist already. It is kept if the radio does it well.
	RecordedHz float64
	// RateHz, if not 0, is the rate that must be used.
	RateHz     float64
	LOOffsetHz float64
	// Measuring asks for a filter that is flat over the whole rate, since a narrower one would
	// hide the leakage beside the signal. What it lets fold in can only make a figure worse.
	Measuring bool
}

// Tuning is the rate and the baseband filter that carry a signal.
type Tuning struct {
	RateHz   float64  `json:"sample_rate_hz"`
	FilterHz float64  `json:"filter_hz"`
	Warnings []string `json:"-"`
}

// Plan chooses a rate and a filter, for sending or receiving. It touches no radio.
func (d *Driver) Plan(s Need) (Tuning, error) {
	if !(s.WidthHz >= 0 && s.RecordedHz >= 0) || math.IsNaN(s.LOOffsetHz) {
		return Tuning{}, fmt.Errorf("a signal cannot be %g Hz wide at %g samples a second with an LO offset of %g Hz", s.WidthHz, s.RecordedHz, s.LOOffsetHz)
	}
	p := Tuning{RateHz: cmp.Or(s.RateHz, d.bestRate(s))}
	if err := d.checkRate(p.RateHz); err != nil {
		return p, err
	}
	offsetHz := math.Abs(s.LOOffsetHz)
	spanHz := s.WidthHz + 2*offsetHz
	if spanHz > usableShare*p.RateHz {
		return p, d.tooWide(s, p.RateHz)
	}
	if p.RateHz < d.LeastGoodRateHz {
		p.warnf("a %s's converter is not specified under %s: leave the rate out to have it chosen", d.Name, units.Rate(d.LeastGoodRateHz))
	}
	if s.Measuring {
		p.FilterHz = d.filterFor(filterMargin * p.RateHz)
		return p, nil
	}
	if s.WidthHz == 0 {
		// Without a width, keep what a recording may hold, within the library's own choice for the rate.
		p.FilterHz = min(d.defaultFilter(p.RateHz+2*offsetHz), d.filterFor(cmp.Or(s.RecordedHz, p.RateHz)+2*offsetHz))
		if s.RecordedHz > p.FilterHz {
			p.warnf("the signal's width is not known, and the radio's filter keeps only the middle %s of the recording's %s",
				units.Hz(p.FilterHz), units.Hz(s.RecordedHz))
		}
		return p, nil
	}
	p.FilterHz = d.filterFor(filterMargin * spanHz)
	if imageHz := p.RateHz - spanHz/2; d.filterLossDB(p.FilterHz, imageHz) < enoughImageDB {
		p.warnf("at %s the radio's %s filter cannot remove the images, which begin %s from its tuned frequency: "+
			"on an antenna, add a band-pass filter or use a narrower signal", units.Rate(p.RateHz), units.Hz(p.FilterHz), units.Hz(imageHz))
	}
	return p, nil
}

// Tune plans for a signal, and completes o for Open or Create: it gets the rate, and the filter
// unless it has one. Tune then checks all of o against the radio's ranges. It touches no radio.
func (d *Driver) Tune(o *Options, s Need) (Tuning, error) {
	o.Controls = o.controls()
	if s.LOOffsetHz != o.Controls.LOOffsetHz {
		return Tuning{}, fmt.Errorf("the signal has an LO offset of %s and the radio one of %s, so it would be sent off its frequency: give both the same",
			units.Hz(s.LOOffsetHz), units.Hz(o.Controls.LOOffsetHz))
	}
	p, err := d.Plan(s)
	if err != nil {
		return p, err
	}
	p.FilterHz = cmp.Or(o.Controls.FilterHz, p.FilterHz)
	o.RateHz, o.Controls.FilterHz = p.RateHz, p.FilterHz
	return p, d.check(*o, p.RateHz)
}

func (p *Tuning) warnf(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}

func (d *Driver) bestRate(s Need) float64 {
	shiftHz := 2 * math.Abs(s.LOOffsetHz)
	spanHz := cmp.Or(s.WidthHz, s.RecordedHz) + shiftHz
	fits := shiftHz == 0 || spanHz <= usableShare*s.RecordedHz
	if fits && s.RecordedHz >= d.LeastGoodRateHz && s.RecordedHz <= d.MaxRateHz {
		return s.RecordedHz
	}
	for _, rate := range d.preferred {
		if spanHz <= rate.mostSpanHz {
			return rate.rateHz
		}
	}
	return d.MaxRateHz
}

func (d *Driver) tooWide(s Need, rateHz float64) error {
	widestHz := math.Round(usableShare * d.MaxRateHz)
	switch spanHz := s.WidthHz + 2*math.Abs(s.LOOffsetHz); {
	case s.WidthHz > widestHz:
		return fmt.Errorf("the signal is %s wide and a %s carries %s at most: narrow it, or write it to a file", units.Hz(s.WidthHz), d.Name, units.Hz(widestHz))
	case spanHz > widestHz:
		return fmt.Errorf("an LO offset of %s puts the signal outside what a %s carries: use %s at most",
			units.Hz(s.LOOffsetHz), d.Name, units.Hz(math.Floor((widestHz-s.WidthHz)/2)))
	default:
		return fmt.Errorf("%s cannot hold the signal: use %s or more, or leave the rate out",
			units.Rate(rateHz), units.Rate(math.Ceil(spanHz/usableShare/1e4)*1e4))
	}
}

// filterFor is the narrowest filter of at least widthHz.
func (d *Driver) filterFor(widthHz float64) float64 {
	i, _ := slices.BinarySearch(d.FiltersHz, math.Round(widthHz))
	return d.FiltersHz[min(i, len(d.FiltersHz)-1)]
}

// defaultFilter is the widest filter within three quarters of the rate.
func (d *Driver) defaultFilter(rateHz float64) float64 {
	i, _ := slices.BinarySearch(d.FiltersHz, 0.75*rateHz+1)
	return d.FiltersHz[max(i-1, 0)]
}
