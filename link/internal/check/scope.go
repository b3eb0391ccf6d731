package check

import (
	"cmp"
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

// AmplifierOversample is the rate, over the nominal one, at which an amplifier is run, so that it acts
// between the samples too. Doubling it moves no margin by 0.1 dB, even for a hard limiter.
const AmplifierOversample = 16

// Scope fixes how a signal is measured, and turns the meters' readings into figures.
type Scope struct {
	Signal     plan.Signal
	Limits     Limits
	Oversample int
	RateHz     float64
	Channel    pa.Channel
	ViewHz     float64 // how far from the carrier the samples tell the truth

	// Narrow says that the recording is narrower than the channel, so that no limit about the channel can be judged.
	Narrow bool
	// stride is the rate over the coarse one, which holds the recording.
	stride int
	// leakless says that the samples are known to have no carrier leak.
	leakless bool
	// surplusDB is how far the mean power of the samples lies over that of the whole signal, since they hold more than their share of SRS.
	surplusDB float64
	// imageHidden says that the image about an LO offset lies out of view.
	imageHidden bool
	// shiftsFirst undoes an LO offset before the rate is lowered, since it may be many times a narrow channel's width.
	shiftsFirst bool
	// inLooks says that the samples are short stretches of a running stream, which leaves one thread to measure them.
	inLooks bool
}

// NewScope measures at oversample times the nominal rate.
func NewScope(signal plan.Signal, limits Limits, oversample int) (Scope, error) {
	g := signal.Grid
	rateHz := g.RateHz() * float64(oversample)
	return Scope{
		Signal: signal, Limits: limits, Oversample: oversample, RateHz: rateHz, ViewHz: rateHz / 2, stride: 1,
		Channel: cmp.Or(limits.Channel, pa.Channel{WidthHz: g.ChannelHz, OccupiedHz: float64(g.BandCarriers) * g.SpacingHz}),
	}, limits.Validate()
}

// Oversampled is s at no less than so many times the nominal rate, if memory allows.
func (s Scope) Oversampled(least int) Scope {
	for _, oversample := range []int{6, 8, 12, 16, 32} { // sizes that transform fast
		if s.Oversample < min(least, oversample) && oversample*s.Signal.Grid.SubframeSamples() <= longestSubframe {
			s.Oversample, s.RateHz = oversample, s.RateHz/float64(s.Oversample)*float64(oversample)
			s.ViewHz = s.RateHz / 2
		}
	}
	return s
}

// coarse is s at the rate that holds the recording, ahead of the amplifier.
func (s Scope) coarse() Scope {
	s.Oversample, s.RateHz, s.stride = s.Oversample/s.stride, s.RateHz/float64(s.stride), 1
	return s
}

// terminal reports whether the limits are those of an LTE terminal.
func (s *Scope) terminal() bool { return s.Limits.Standard == pa.LTETerminal && s.Channel.IsLTE() }

func (s *Scope) sees(reachHz float64) bool { return !s.Narrow && reachHz <= s.ViewHz }

func (s *Scope) subframeSamples() int { return s.Signal.Grid.SubframeSamples() * s.Oversample }

// extent gives the samples, from its start, between which a subframe that was found is sent.
func (s *Scope) extent(found modem.Subframe) (from, to int64) {
	first, end := s.Signal.Extent(found.Place)
	return int64(first * s.Oversample), int64(end * s.Oversample)
}

// longestSamples is that of a subframe, or of a preamble that is longer.
func (s *Scope) longestSamples() int {
	_, to := s.Signal.Extent(0)
	return max(to*s.Oversample, s.subframeSamples())
}

// symbolSamples is the length of a symbol without its cyclic prefix.
func (s *Scope) symbolSamples() int { return s.Signal.Grid.FFTSize * s.Oversample }

func (s *Scope) spectrumSamples() int { return max(binsPerCarrier*s.symbolSamples(), leastSpectrum) }

func (s *Scope) newSpectrum() (*pa.Spectrum, error) {
	spectrum, err := pa.NewSpectrum(s.RateHz, s.spectrumSamples())
	if err == nil && s.Signal.Schedule != nil {
		spectrum.WeighEvenly()
	}
	return spectrum, err
}

// newAnalyser is for the samples that the decimator gives.
func (s *Scope) newAnalyser() (*modem.Analyser, decimator, error) {
	d, err := s.newDecimator()
	if err != nil {
		return nil, d, err
	}
	analyser, err := modem.NewAnalyser(s.Signal.Params, s.Signal.Method, s.Oversample/d.factor)
	if err == nil {
		analyser.SetCarrier(s.Limits.PowerDBm, s.Limits.CarrierHz)
	}
	return analyser, d, err
}

// unknownQuality stands for an analyser that measured nothing.
func unknownQuality() modem.Quality {
	nan := math.NaN()
	return modem.Quality{
		EarlyPercent: nan, LatePercent: nan, DMRSPercent: nan, FlatnessDB: nan, WorstPercent: nan,
		InBandMarginDB: nan, GeneralMarginDB: nan, LeakDB: nan, TransmitterLeakDB: nan, SRSPercent: nan, SRSPowerDB: nan,
	}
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
	if !s.sees(s.aclrReachHz(max(neighbour, -neighbour))) {
		return math.NaN()
	}
	return spectrum.ACLRDB(s.Channel, neighbour)
}

func (s *Scope) aclrReachHz(neighbours int) float64 {
	return float64(neighbours)*s.Channel.WidthHz + s.Channel.OccupiedHz/2
}

func (s *Scope) utraReachHz(neighbour int) float64 {
	return s.Channel.UTRACentreHz(neighbour) + pa.UTRAReachHz
}

// utraACLRDB is the worse side's, or NaN if it is out of view or the channel is not LTE's.
func (s *Scope) utraACLRDB(spectrum *pa.Spectrum, neighbour int) float64 {
	if !s.sees(s.utraReachHz(neighbour)) || !s.Channel.IsLTE() {
		return math.NaN()
	}
	return min(spectrum.UTRAACLRDB(s.Channel, -neighbour), spectrum.UTRAACLRDB(s.Channel, neighbour))
}

// scopeFor chooses how to measure a recording: at the lowest rate that holds all of it, or else at an amplifier's.
func scopeFor(signal plan.Signal, recordingHz float64, o Options) (Scope, error) {
	s, err := NewScope(signal, o.Limits, modem.AmplifierOversample)
	if err != nil {
		return s, err
	}
	// With nothing to demodulate, the grid only sets the resolution, and is scaled to what is measured.
	if o.ChannelOnly {
		s.RateHz *= s.Channel.WidthHz / signal.Grid.ChannelHz
		if s.Narrow = recordingHz < s.Channel.OccupiedHz; s.Narrow {
			s.RateHz = modem.AmplifierOversample * recordingHz
		}
	}
	least := min(math.Ceil(recordingHz/s.RateHz*float64(s.Oversample)-1e-9), AmplifierOversample)
	if o.Amplifier != nil {
		least = float64(cmp.Or(o.amplifierOversample, AmplifierOversample))
	}
	s = s.Oversampled(int(least))
	for next := 2; s.Oversample%next == 0 && s.Oversample/next >= modem.AmplifierOversample && s.RateHz/float64(next) >= recordingHz+2*math.Abs(signal.LOOffsetHz); next *= 2 {
		s.stride = next
	}
	s.ViewHz = s.RateHz / 2
	if s.RateHz < recordingHz {
		s.ViewHz = input.FlatShare*s.RateHz - math.Abs(signal.LOOffsetHz)
		if s.shiftsFirst = signal.FarBelow(recordingHz); s.shiftsFirst {
			s.ViewHz = min(input.FlatShare*s.RateHz, recordingHz/2-math.Abs(signal.LOOffsetHz))
		}
		s.imageHidden = math.Abs(signal.LOOffsetHz)+signal.Grid.ReachHz() > input.FlatShare*s.RateHz-math.Abs(signal.LOOffsetHz)
	} else if o.Amplifier == nil {
		s.ViewHz = recordingHz/2 - math.Abs(signal.LOOffsetHz)
	}
	return s, nil
}
