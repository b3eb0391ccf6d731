package check

import (
	"math"

	"github.com/lowcrest/lowcrest/link/internal/input"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
)

const (
	// binsPerCarrier sets the spectrum's resolution: 3.75 kHz in LTE.
	binsPerCarrier = 4
	leastSpectrum  = 2048
	// longestSubframe, in samples, stops a vast numerology from being oversampled further.
	longestSubframe = 1 << 20
)

// Scope fixes how a signal is measured, and turns the meters' readings into figures.
type Scope struct {
	Signal     plan.Signal
	Limits     Limits
	Oversample int
	RateHz     float64
	Channel    pa.Channel // zero if it is not known
	ViewHz     float64    // how far from the carrier the samples tell the truth
}

// NewScope measures at oversample times the nominal rate.
func NewScope(signal plan.Signal, limits Limits, oversample int) (Scope, error) {
	g := signal.Grid
	rateHz := g.RateHz() * float64(oversample)
	return Scope{
		Signal: signal, Limits: limits, Oversample: oversample, RateHz: rateHz, ViewHz: rateHz / 2,
		Channel: pa.Channel{WidthHz: g.ChannelHz, OccupiedHz: float64(g.BandCarriers) * g.SpacingHz},
	}, limits.Validate()
}

func (s *Scope) subframeSamples() int { return s.Signal.Grid.SubframeSamples() * s.Oversample }

// symbolSamples is the length of a symbol without its cyclic prefix.
func (s *Scope) symbolSamples() int { return s.Signal.Grid.FFTSize * s.Oversample }

func (s *Scope) spectrumSamples() int { return max(binsPerCarrier*s.symbolSamples(), leastSpectrum) }

func (s *Scope) newSpectrum() (*pa.Spectrum, error) {
	return pa.NewSpectrum(s.RateHz, s.spectrumSamples())
}

func (s *Scope) newAnalyser() (*modem.Analyser, error) {
	return modem.NewAnalyser(s.Signal.Params, s.Signal.Method, s.Oversample)
}

// unknownQuality stands for an analyser that measured nothing.
func unknownQuality() modem.Quality {
	nan := math.NaN()
	return modem.Quality{EarlyPercent: nan, LatePercent: nan, InBandMarginDB: nan, LeakDB: nan}
}

// Shown returns a CCDF's level at a probability, or NaN if it has counted too few to show it.
func Shown(level func(float64) float64, count int64, probability float64) float64 {
	if float64(count)*probability < 1 {
		return math.NaN()
	}
	return level(probability)
}

func papr(levels *pa.CCDF) float64 {
	return Shown(levels.LevelDB, levels.Samples(), pa.PAPRProbability)
}

// ACLRDB is NaN for a neighbour that is out of view.
func (s *Scope) ACLRDB(spectrum *pa.Spectrum, neighbour int) float64 {
	if s.Channel.WidthHz == 0 || s.aclrReachHz(max(neighbour, -neighbour)) > s.ViewHz {
		return math.NaN()
	}
	return spectrum.ACLRDB(s.Channel, neighbour)
}

func (s *Scope) aclrReachHz(neighbours int) float64 {
	return float64(neighbours)*s.Channel.WidthHz + s.Channel.OccupiedHz/2
}

func (s *Scope) maskReachHz() float64 {
	var toHz float64
	for _, step := range s.Limits.Mask {
		toHz = max(toHz, step.ToHz)
	}
	return s.Channel.WidthHz/2 + toHz
}

// scopeFor chooses how to measure a recording: at the lowest rate that holds all of it and,
// behind an amplifier, all that the limits cover.
func scopeFor(signal plan.Signal, recordingHz float64, o Options) (Scope, error) {
	s, err := NewScope(signal, o.Limits, modem.AmplifierOversample)
	if err != nil {
		return s, err
	}
	if o.ChannelOnly && recordingHz < s.Channel.OccupiedHz {
		s.Channel, s.RateHz = pa.Channel{}, modem.AmplifierOversample*recordingHz
		s.ViewHz = s.RateHz / 2
	}
	neededHz := recordingHz
	if o.Amplifier != nil && s.Channel.WidthHz > 0 {
		neededHz = max(neededHz, 2*s.maskReachHz(), 2*s.aclrReachHz(s.Limits.Neighbours))
	}
	for _, oversample := range []int{6, 8, 12, 16} { // sizes that transform fast
		if s.RateHz < neededHz && oversample*s.Signal.Grid.SubframeSamples() <= longestSubframe {
			s.Oversample, s.RateHz = oversample, s.Signal.Grid.RateHz()*float64(oversample)
		}
	}
	s.ViewHz = s.RateHz / 2
	if s.RateHz < recordingHz {
		s.ViewHz = input.FlatShare*s.RateHz - math.Abs(signal.LOOffsetHz)
	} else if o.Amplifier == nil {
		s.ViewHz = recordingHz/2 - math.Abs(signal.LOOffsetHz)
	}
	return s, nil
}
