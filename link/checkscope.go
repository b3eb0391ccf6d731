package link

import (
	"math"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
)

const (
	// leastOversample reconstructs the peaks between samples, and holds an amplifier's distortion.
	leastOversample = 4
	// binsPerCarrier sets the spectrum's resolution: 3.75 kHz in LTE.
	binsPerCarrier = 4
	leastSpectrum  = 2048
	// longestSubframe, in samples, stops a vast numerology from being oversampled further.
	longestSubframe = 1 << 20
)

// scope fixes how a signal is measured, and turns the meters' readings into figures.
type scope struct {
	cfg        Config
	grid       frame.Grid
	limits     Limits
	oversample int
	rateHz     float64
	channel    pa.Channel // zero if it is not known
	viewHz     float64    // how far from the carrier the samples tell the truth
}

func newScope(cfg Config, limits Limits, oversample int) (scope, error) {
	if err := limits.Validate(); err != nil {
		return scope{}, err
	}
	grid, err := cfg.Grid()
	if err != nil {
		return scope{}, err
	}
	rateHz := grid.RateHz() * float64(oversample)
	return scope{
		cfg: cfg, grid: grid, limits: limits, oversample: oversample, rateHz: rateHz, viewHz: rateHz / 2,
		channel: pa.Channel{WidthHz: grid.ChannelHz, OccupiedHz: float64(grid.BandCarriers) * grid.SpacingHz},
	}, nil
}

func (s *scope) subframeSamples() int { return s.grid.SubframeSamples() * s.oversample }

// symbolSamples is the length of a symbol without its prefix.
func (s *scope) symbolSamples() int { return s.grid.FFTSize * s.oversample }

func (s *scope) spectrumSamples() int { return max(binsPerCarrier*s.symbolSamples(), leastSpectrum) }

func (s *scope) newSpectrum() (*pa.Spectrum, error) {
	return pa.NewSpectrum(s.rateHz, s.spectrumSamples())
}

func (s *scope) newAnalyser() (*modem.Analyser, error) {
	return modem.NewAnalyser(s.cfg.Params, s.cfg.Method, s.oversample)
}

// unknownQuality stands for an analyser that measured nothing.
func unknownQuality() modem.Quality {
	nan := math.NaN()
	return modem.Quality{EarlyPercent: nan, LatePercent: nan, InBandMarginDB: nan, LeakDB: nan}
}

// shown returns a CCDF's level at a probability, or NaN if it has counted too few to show it.
func shown(level func(float64) float64, count int64, probability float64) float64 {
	if float64(count)*probability < 1 {
		return math.NaN()
	}
	return level(probability)
}

func papr(levels *pa.CCDF) float64 {
	return shown(levels.LevelDB, levels.Samples(), pa.PAPRProbability)
}

// figures judges a spectrum and a quality. The caller adds back-off and PAPR.
func (s *scope) figures(spectrum *pa.Spectrum, q modem.Quality) Figures {
	nan := math.NaN()
	f := Figures{
		Pass: true, MarginDB: math.Inf(1), OBODB: nan, IBODB: nan, PAPRDB: nan, Tests: []Test{},
		Bandwidth99Hz: spectrum.BandwidthHz(0.99), MaskMarginDB: nan, MaskWorstHz: nan,
		ACLRLowerDB: s.aclrDB(spectrum, -1), ACLRUpperDB: s.aclrDB(spectrum, 1),
		EVMPercent: max(q.EarlyPercent, q.LatePercent), EVMEarlyPercent: q.EarlyPercent, EVMLatePercent: q.LatePercent,
		InBandMarginDB: q.InBandMarginDB, CarrierLeakDB: q.LeakDB,
	}
	if !math.IsNaN(q.InBandMarginDB) {
		f.InBandWorstRB = &q.InBandRB
	}
	f.ACLRDB = min(f.ACLRLowerDB, f.ACLRUpperDB)
	if limit := s.limits.ACLRDB; limit > 0 {
		f.add(Test{ACLR, f.ACLRDB, limit, "dB", f.ACLRDB - limit})
		if s.limits.Neighbours == 2 {
			second := min(s.aclrDB(spectrum, -2), s.aclrDB(spectrum, 2))
			f.add(Test{SecondACLR, second, limit, "dB", second - limit})
		}
	}
	if len(s.limits.Mask) > 0 {
		mask := pa.MaskMargin{DB: nan, AtHz: nan}
		if s.channel.WidthHz > 0 {
			mask = spectrum.Mask(s.channel, s.limits.Limits, s.viewHz)
		}
		if f.MaskWorstHz = mask.AtHz; mask.Whole {
			f.MaskMarginDB = mask.DB
		}
		f.add(excessTest(Mask, f.MaskMarginDB))
		if !mask.Whole && !math.IsNaN(mask.DB) {
			f.add(excessTest(MaskInView, mask.DB))
		}
	}
	if limit := s.limits.EVMPercent; limit > 0 {
		f.add(Test{EVM, f.EVMPercent, limit, "%", decibel.FromAmplitude(limit / max(f.EVMPercent, 1e-6))})
	}
	if s.grid.LTE && s.grid.Carriers < s.grid.BandCarriers {
		f.add(excessTest(InBand, f.InBandMarginDB))
	}
	return f
}

func (s *scope) aclrDB(spectrum *pa.Spectrum, neighbour int) float64 {
	if s.channel.WidthHz == 0 || s.aclrReachHz(max(neighbour, -neighbour)) > s.viewHz {
		return math.NaN()
	}
	return spectrum.ACLRDB(s.channel, neighbour)
}

func (s *scope) aclrReachHz(neighbours int) float64 {
	return float64(neighbours)*s.channel.WidthHz + s.channel.OccupiedHz/2
}

func (s *scope) maskReachHz() float64 {
	var toHz float64
	for _, step := range s.limits.Mask {
		toHz = max(toHz, step.ToHz)
	}
	return s.channel.WidthHz/2 + toHz
}

// scopeFor chooses how to measure a recording: at the lowest rate that holds all of it and,
// behind an amplifier, all that the limits cover.
func scopeFor(cfg Config, recordingHz float64, o CheckOptions) (scope, error) {
	s, err := newScope(cfg, *o.Limits, leastOversample)
	if err != nil {
		return s, err
	}
	if o.ChannelOnly && recordingHz < s.channel.OccupiedHz {
		s.channel, s.rateHz = pa.Channel{}, leastOversample*recordingHz
		s.viewHz = s.rateHz / 2
	}
	neededHz := recordingHz
	if o.Amplifier != nil && s.channel.WidthHz > 0 {
		neededHz = max(neededHz, 2*s.maskReachHz(), 2*s.aclrReachHz(s.limits.Neighbours))
	}
	for _, oversample := range []int{6, 8, 12, 16} { // sizes that transform fast
		if s.rateHz < neededHz && oversample*s.grid.SubframeSamples() <= longestSubframe {
			s.oversample, s.rateHz = oversample, s.grid.RateHz()*float64(oversample)
		}
	}
	s.viewHz = s.rateHz / 2
	if s.rateHz < recordingHz {
		s.viewHz = flatShare*s.rateHz - math.Abs(cfg.LOOffsetHz)
	} else if o.Amplifier == nil {
		s.viewHz = recordingHz/2 - math.Abs(cfg.LOOffsetHz)
	}
	return s, nil
}
