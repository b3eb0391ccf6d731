package link

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/link/internal/drive"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// CheckOptions adjust [Check]. The zero value measures the signal as it is, against [StoredLimits].
type CheckOptions struct {
	// Limits take their CarrierHz from the source, if that has a frequency and they have none.
	Limits *Limits

	// Amplifier is the model that the signal goes through, driven to OBODB or to IBODB.
	// A fitted signal brings its own amplifier and back-off, which these override. With neither, a
	// measured model takes the samples at their own level.
	Amplifier    *pa.Model
	OBODB, IBODB *float64
	// AsItIs leaves out a fitted signal's own amplifier.
	AsItIs bool
	// LeastOBO searches for the hardest drive that passes. If no back-off is given, the
	// figures are those at that drive.
	LeastOBO bool

	// ChannelOnly says that only the Config's channel is known, so nothing is demodulated.
	ChannelOnly bool
	// Duration, if not zero, is the most of the source that is read.
	Duration time.Duration

	// Reopen, if not nil, gives the source again from its start. The drive is then set on the
	// whole signal, and otherwise on its opening.
	Reopen func() (radio.Source, error)
	// Progress, if not nil, is told how many samples have been read.
	Progress func(samples int64)
}

// Report is what [Check] found. A figure that was not measured is NaN.
type Report struct {
	Figures
	// Least is nil unless it was asked for.
	Least *Interval `json:"-"`

	// The recording's own figures, ahead of any amplifier and without its silence.
	PowerDBFS      float64 `json:"power_dbfs"`
	InputPAPRDB    float64 `json:"input_papr_db"`
	SignalSeconds  float64 `json:"signal_seconds"`
	SilenceSeconds float64 `json:"silence_seconds"`
	// LeftOutPercent is the larger of the recording's energy that is in no spectrum, and the signal's time that is in no decoded subframe.
	LeftOutPercent float64 `json:"left_out_percent"`

	// Subframes that the receiver found, and the frequency offset of the good ones.
	BlocksOK  int64   `json:"blocks_ok"`
	BlocksBad int64   `json:"blocks_bad"`
	CFOHz     float64 `json:"cfo_hz"`

	// CCDF is taken where the figures are.
	CCDF []CCDFPoint `json:"ccdf"`
	// Efficiency and Supply, at the limits' carrier power, are nil without an amplifier.
	Efficiency *pa.Efficiency `json:"efficiency,omitempty"`
	Supply     *pa.Supply     `json:"supply,omitempty"`
	// Notes say, in sentences, what was not measured and why.
	Notes []string `json:"-"`

	Traces Traces `json:"-"`
}

// CCDFPoint is the power, over the mean, that is exceeded with a probability: by a sample,
// and by the peak of a block one symbol long.
type CCDFPoint struct {
	Probability float64 `json:"probability"`
	SampleDB    float64 `json:"sample_db"`
	BlockDB     float64 `json:"block_db"`
}

// Traces are the curves behind a [Report].
type Traces struct {
	Channel pa.Channel
	Limits  Limits
	ViewHz  float64 // how far from the carrier the last spectrum holds

	// The CCDFs' blocks are a symbol long. Output's are nil without an amplifier.
	InputSpectrum, OutputSpectrum *pa.Spectrum
	InputLevels, OutputLevels     *pa.CCDF

	Model     *pa.Model
	Amplifier *pa.Amplifier // at the drive of the figures
	Points    []complex64   // one subframe's constellation
}

// Check measures the signal that cfg describes, to the end of src, and judges it. It takes
// the same memory at any length, and leaves silence out. A signal that fails its limits is
// not an error: see [Figures.Verdict]. The caller closes src.
func Check(ctx context.Context, cfg Config, src radio.Source, o CheckOptions) (*Report, error) {
	p, options, err := o.resolve(cfg, src.Info())
	if err != nil {
		return nil, err
	}
	s, err := check.Run(ctx, p.signal, src, options)
	if err != nil {
		return nil, err
	}
	r := reportOf(s, o.Amplifier)
	if !r.Pass && cfg.outdatedFit(src.Info()) {
		r.Notes = append(r.Notes, outdatedFitWarning)
	}
	return r, nil
}

// resolve fills in the defaults, in o too, for a stream of the signal that cfg describes.
func (o *CheckOptions) resolve(cfg Config, info radio.Info) (*Plan, check.Options, error) {
	if math.IsNaN(cfg.LOOffsetHz) || math.IsInf(cfg.LOOffsetHz, 0) {
		return nil, check.Options{}, fmt.Errorf("an LO offset of %g Hz cannot be undone: give a finite one, or 0", cfg.LOOffsetHz)
	}
	p, err := cfg.layOut()
	if err != nil {
		return nil, check.Options{}, err
	}
	designOBODB := *cmp.Or(o.OBODB, new(0.0))
	if fitted := cfg.Fitted(); fitted != nil {
		if designOBODB = fitted.OBODB; !o.AsItIs {
			o.Amplifier = cmp.Or(o.Amplifier, &fitted.Amplifier)
		}
		if !o.AsItIs && o.OBODB == nil && o.IBODB == nil && !o.LeastOBO && o.Amplifier.Measured == nil {
			o.OBODB = &fitted.OBODB
		}
	}
	amp, err := drive.Amplifier(o.Amplifier, o.OBODB, o.IBODB, o.LeastOBO)
	if err != nil {
		return nil, check.Options{}, err
	}
	limits := *cmp.Or(o.Limits, new(StoredLimits(cfg)))
	if centreHz := info.FrequencyHz; centreHz > 0 && limits.CarrierHz == 0 {
		limits.CarrierHz = max(centreHz-cfg.LOOffsetHz, 0)
	}
	return p, check.Options{
		Limits: check.Limits(limits), Amplifier: amp, OBODB: o.OBODB, IBODB: o.IBODB,
		LeastOBO: o.LeastOBO, DesignOBODB: designOBODB, ChannelOnly: o.ChannelOnly, Duration: o.Duration, Reopen: o.Reopen, Progress: o.Progress,
	}, nil
}

func reportOf(s check.Snapshot, model *pa.Model) *Report {
	r := &Report{
		Figures: figuresOf(s.Figures), PowerDBFS: decibel.FromPower(s.InputLevels.MeanPower()), InputPAPRDB: s.InputPAPRDB,
		SignalSeconds: s.SignalSeconds, SilenceSeconds: s.SilenceSeconds, LeftOutPercent: 100 * s.LeftOutShare,
		BlocksOK: s.BlocksOK, BlocksBad: s.BlocksBad, CFOHz: s.CFOHz, Efficiency: s.Efficiency(), Notes: s.Notes,
		Traces: Traces{
			Channel: s.Scope.Channel, Limits: Limits(s.Scope.Limits), ViewHz: s.Scope.ViewHz,
			InputSpectrum: s.InputSpectrum, OutputSpectrum: s.OutputSpectrum, InputLevels: s.InputLevels, OutputLevels: s.OutputLevels,
			Model: model, Amplifier: s.Amplifier, Points: s.Points,
		},
	}
	if s.Scope.Narrow {
		r.Traces.Channel = pa.Channel{}
	}
	if s.Least != nil {
		r.Least = new(intervalOf(*s.Least))
	}
	if r.Efficiency != nil {
		r.Supply = new(r.Efficiency.Supply(s.Scope.Limits.PowerDBm))
	}
	if model != nil && model.Approximate {
		r.Notes = append(r.Notes, "the settings hold only the static curve of an amplifier that was written in Go, so these figures leave out its memory")
	}
	levels := cmp.Or(s.OutputLevels, s.InputLevels)
	for _, p := range []float64{0.1, 0.01, 0.001, pa.PAPRProbability} {
		r.CCDF = append(r.CCDF, CCDFPoint{p, check.Shown(levels.LevelDB, levels.Samples(), p), check.Shown(levels.BlockLevelDB, levels.Blocks(), p)})
	}
	return r
}
