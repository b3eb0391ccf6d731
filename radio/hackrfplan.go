package radio

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/units"
)

// What a HackRF can do.
const (
	hackRFMinFrequencyHz = 1e6
	hackRFMaxFrequencyHz = 6e9
	HackRFMinRateHz      = 2e6
	HackRFMaxRateHz      = 20e6
	HackRFMaxGainDB      = 47
	HackRFMaxLNADB       = 40
	HackRFMaxVGADB       = 62
	HackRFMaxPPM         = 200
)

const (
	hackRFLeastGoodRateHz = 8e6 // below it the converter is not specified
	hackRFUsualRateHz     = 15.36e6
	hackRFWideRateHz      = 19.2e6

	// filterMargin keeps the signal off the filter's shoulder.
	filterMargin = 1.1
	// usableShare of a rate holds a signal, leaving the rest for a digital filter.
	usableShare = 0.96
	// enoughImageDB is what the analogue filter should take off the first image.
	enoughImageDB = 30
)

// hackRFFiltersHz are the widths of the baseband filter, both sides together.
var hackRFFiltersHz = []float64{1.75e6, 2.5e6, 3.5e6, 5e6, 5.5e6, 6e6, 7e6, 8e6, 9e6, 10e6, 12e6, 14e6, 15e6, 20e6, 24e6, 28e6}

// HackRFSignal is what PlanHackRF needs to know.
type HackRFSignal struct {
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

// HackRFPlan is the rate and the baseband filter that carry a signal.
type HackRFPlan struct {
	RateHz   float64  `json:"sample_rate_hz"`
	FilterHz float64  `json:"filter_hz"`
	Warnings []string `json:"-"`
}

// PlanHackRF chooses a rate and a filter, for sending or receiving. It touches no radio.
func PlanHackRF(s HackRFSignal) (HackRFPlan, error) {
	if !(s.WidthHz >= 0 && s.RecordedHz >= 0) || math.IsNaN(s.LOOffsetHz) {
		return HackRFPlan{}, fmt.Errorf("a signal cannot be %g Hz wide at %g samples a second with an LO offset of %g Hz", s.WidthHz, s.RecordedHz, s.LOOffsetHz)
	}
	p := HackRFPlan{RateHz: cmp.Or(s.RateHz, s.bestRate())}
	if err := checkHackRFRate(p.RateHz); err != nil {
		return p, err
	}
	offsetHz := math.Abs(s.LOOffsetHz)
	spanHz := s.WidthHz + 2*offsetHz
	if spanHz > usableShare*p.RateHz {
		return p, s.tooWide(p.RateHz)
	}
	if p.RateHz < hackRFLeastGoodRateHz {
		p.warnf("a HackRF's converter is not specified under %s: leave the rate out to have it chosen", units.Rate(hackRFLeastGoodRateHz))
	}
	if s.Measuring {
		p.FilterHz = filterFor(filterMargin * p.RateHz)
		return p, nil
	}
	if s.WidthHz == 0 {
		// Without a width, keep what a recording may hold, within the library's own choice for the rate.
		p.FilterHz = min(defaultFilter(p.RateHz+2*offsetHz), filterFor(cmp.Or(s.RecordedHz, p.RateHz)+2*offsetHz))
		if s.RecordedHz > p.FilterHz {
			p.warnf("the signal's width is not known, and the radio's filter keeps only the middle %s of the recording's %s",
				units.Hz(p.FilterHz), units.Hz(s.RecordedHz))
		}
		return p, nil
	}
	p.FilterHz = filterFor(filterMargin * spanHz)
	if imageHz := p.RateHz - spanHz/2; filterLossDB(p.FilterHz, imageHz) < enoughImageDB {
		p.warnf("at %s the radio's %s filter cannot remove the images, which begin %s from its tuned frequency: "+
			"on an antenna, add a band-pass filter or use a narrower signal", units.Rate(p.RateHz), units.Hz(p.FilterHz), units.Hz(imageHz))
	}
	return p, nil
}

func (p *HackRFPlan) warnf(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}

// bestRate prefers rates in a simple ratio to LTE's.
func (s HackRFSignal) bestRate() float64 {
	shiftHz := 2 * math.Abs(s.LOOffsetHz)
	spanHz := cmp.Or(s.WidthHz, s.RecordedHz) + shiftHz
	fits := shiftHz == 0 || spanHz <= usableShare*s.RecordedHz
	switch {
	case fits && s.RecordedHz >= hackRFLeastGoodRateHz && s.RecordedHz <= HackRFMaxRateHz:
		return s.RecordedHz
	case filterMargin*spanHz <= 10e6:
		return hackRFUsualRateHz
	case spanHz <= usableShare*hackRFWideRateHz:
		return hackRFWideRateHz
	}
	return HackRFMaxRateHz
}

func (s HackRFSignal) tooWide(rateHz float64) error {
	const widestHz = usableShare * HackRFMaxRateHz
	switch spanHz := s.WidthHz + 2*math.Abs(s.LOOffsetHz); {
	case s.WidthHz > widestHz:
		return fmt.Errorf("the signal is %s wide and a HackRF carries %s at most: narrow it, or write it to a file", units.Hz(s.WidthHz), units.Hz(widestHz))
	case spanHz > widestHz:
		return fmt.Errorf("an LO offset of %s puts the signal outside what a HackRF carries: use %s at most",
			units.Hz(s.LOOffsetHz), units.Hz(math.Floor((widestHz-s.WidthHz)/2)))
	default:
		return fmt.Errorf("%s cannot hold the signal: use %s or more, or leave the rate out",
			units.Rate(rateHz), units.Rate(math.Ceil(spanHz/usableShare/1e4)*1e4))
	}
}

func checkHackRFRate(rateHz float64) error {
	if !(rateHz >= HackRFMinRateHz && rateHz <= HackRFMaxRateHz) {
		return fmt.Errorf("a HackRF cannot run at %s: use %s to %s, and best %s or more",
			units.Rate(rateHz), units.Rate(HackRFMinRateHz), units.Rate(HackRFMaxRateHz), units.Rate(hackRFLeastGoodRateHz))
	}
	return nil
}

// filterFor is the narrowest filter of at least widthHz.
func filterFor(widthHz float64) float64 {
	i, _ := slices.BinarySearch(hackRFFiltersHz, math.Round(widthHz))
	return hackRFFiltersHz[min(i, len(hackRFFiltersHz)-1)]
}

// defaultFilter is the widest filter within three quarters of the rate.
func defaultFilter(rateHz float64) float64 {
	i, _ := slices.BinarySearch(hackRFFiltersHz, 0.75*rateHz+1)
	return hackRFFiltersHz[max(i-1, 0)]
}

// filterLossDB scales the two published points of the narrowest filter: 4 dB down at 1 MHz, 33 dB at 2 MHz.
func filterLossDB(filterHz, atHz float64) float64 {
	return 4 + 29*math.Log2(atHz/1e6*hackRFFiltersHz[0]/filterHz)
}
