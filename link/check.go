package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// driveSlackDB is how far the back-off over a whole recording may stray from the one asked for.
const driveSlackDB = 0.05

// CheckOptions adjust [Check]. The zero value measures the signal as it is, against [DefaultLimits].
type CheckOptions struct {
	Limits *Limits

	// Amplifier is the model that the signal goes through, driven to OBODB or to IBODB.
	// A fitted signal brings its own amplifier and back-off, which these override.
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

	// Reopen, if not nil, gives the source again from its start. The drive is set on the
	// opening of the signal; with Reopen, one whose level then changes is measured afresh.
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

func ccdfPoints(levels *pa.CCDF) []CCDFPoint {
	var points []CCDFPoint
	for _, p := range []float64{0.1, 0.01, 0.001, pa.PAPRProbability} {
		points = append(points, CCDFPoint{p, shown(levels.LevelDB, levels.Samples(), p), shown(levels.BlockLevelDB, levels.Blocks(), p)})
	}
	return points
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
// not an error: see [Figures.Pass]. The caller closes src.
func Check(ctx context.Context, cfg Config, src radio.Source, o CheckOptions) (*Report, error) {
	if math.IsNaN(cfg.LOOffsetHz) || math.IsInf(cfg.LOOffsetHz, 0) {
		return nil, fmt.Errorf("an LO offset of %g Hz cannot be undone: give a finite one, or 0", cfg.LOOffsetHz)
	}
	c, err := newChecker(cfg, src.Info().RateHz, o)
	if err != nil {
		return nil, err
	}
	if err := c.read(ctx, src); err != nil {
		return nil, err
	}
	if c.driveStrayed() && o.Reopen != nil {
		if src, err = o.Reopen(); err != nil {
			return nil, err
		}
		defer src.Close()
		c.driveLevels, c.input.levels = c.input.levels, pa.NewCCDF(c.scope.symbolSamples())
		if err := c.read(ctx, src); err != nil {
			return nil, err
		}
	}
	return c.report(ctx)
}

// Fitted returns what the signal is predistorted for, or nil if it is not.
func (c Config) Fitted() *Fit {
	if c.Peak != modem.PeakFit || c.Fit == nil || c.Fit.OBODB == 0 {
		return nil
	}
	return c.Fit
}

// resolve fills in what the signal's own settings say, and refuses what makes no sense.
func (o CheckOptions) resolve(cfg Config) (CheckOptions, error) {
	if o.Limits == nil {
		o.Limits = new(DefaultLimits(cfg))
	}
	if fit := cfg.Fitted(); fit != nil && !o.AsItIs {
		o.Amplifier = cmp.Or(o.Amplifier, &fit.Amplifier)
		if o.OBODB == nil && o.IBODB == nil && !o.LeastOBO {
			o.OBODB = &fit.OBODB
		}
	}
	driven := o.OBODB != nil || o.IBODB != nil
	switch {
	case o.OBODB != nil && o.IBODB != nil:
		return o, errors.New("the drive is set by an output or an input back-off, not both")
	case o.Amplifier == nil && (driven || o.LeastOBO):
		return o, errors.New("a back-off needs an amplifier model")
	case o.Amplifier != nil && !driven && !o.LeastOBO:
		return o, errors.New("an amplifier model needs a back-off, or a search for the least")
	}
	return o, nil
}

// driveStrayed reports whether the signal's level changed after the drive was set.
func (c *checker) driveStrayed() bool {
	if c.driven == nil {
		return false
	}
	iboDB, oboDB := c.driven.BackOff(c.input.levels)
	if c.options.IBODB != nil {
		return math.Abs(iboDB-*c.options.IBODB) > driveSlackDB
	}
	return math.Abs(oboDB-*c.options.OBODB) > driveSlackDB
}

func (c *checker) report(ctx context.Context) (*Report, error) {
	s, signal := &c.scope, float64(c.input.levels.Samples())
	r := &Report{
		PowerDBFS: decibel.FromPower(c.input.levels.MeanPower()), InputPAPRDB: papr(c.input.levels),
		SignalSeconds: signal / s.rateHz, SilenceSeconds: max(float64(c.total)-signal, 0) / s.rateHz, CFOHz: math.NaN(),
		Traces: Traces{
			Channel: s.channel, Limits: s.limits, ViewHz: s.viewHz, Model: c.options.Amplifier,
			InputSpectrum: c.input.spectrum, InputLevels: c.input.levels,
		},
	}
	quality, last := unknownQuality(), c.input
	if d := c.demodulator; d != nil {
		r.BlocksOK, r.BlocksBad, r.CFOHz = d.good, d.bad, d.sumCFOHz/float64(d.good)
		if d.trusted() {
			quality, r.Traces.Points = d.analyser.Quality(), d.analyser.Points()
		}
	}
	if c.driven != nil {
		last = c.output
		r.Traces.Amplifier, r.Traces.OutputSpectrum, r.Traces.OutputLevels = c.driven, last.spectrum, last.levels
	}
	r.Figures = s.figures(last.spectrum, quality)
	r.PAPRDB = papr(last.levels)
	if c.driven != nil {
		r.IBODB, r.OBODB = c.driven.BackOff(c.input.levels)
	}
	if c.options.LeastOBO {
		if err := c.searchLeast(ctx, r); err != nil {
			return nil, err
		}
	}
	if amp := r.Traces.Amplifier; amp != nil {
		r.Efficiency = new(amp.Efficiency(c.input.levels))
		r.Supply = new(r.Efficiency.Supply(s.limits.PowerDBm))
	}
	r.CCDF = ccdfPoints(cmp.Or(r.Traces.OutputLevels, r.Traces.InputLevels))
	r.Notes = c.notes(r)
	return r, nil
}

func (c *checker) searchLeast(ctx context.Context, r *Report) error {
	j, err := newJudge(c.scope, c.excerpt.runs(), c.demodulator != nil && c.demodulator.trusted())
	if err != nil {
		return err
	}
	least, figures, err := j.LeastOBO(ctx, c.amp, c.designOBODB())
	if err != nil {
		return err
	}
	if r.Least = &least; c.driven != nil {
		return nil
	}
	r.Figures, r.Traces.OutputSpectrum, r.Traces.OutputLevels = figures, j.spectrum, j.outputs
	if j.analyser != nil {
		r.Traces.Points = j.analyser.Points()
	}
	r.Traces.Amplifier, err = c.amp.AtIBO(j.levels, figures.IBODB)
	return err
}

// designOBODB is the back-off at which a predistorted signal is likeliest to pass, or 0.
func (c *checker) designOBODB() float64 {
	if fit := c.scope.cfg.Fitted(); fit != nil {
		return fit.OBODB
	}
	if c.options.OBODB != nil {
		return *c.options.OBODB
	}
	return 0
}

func (c *checker) notes(r *Report) []string {
	var notes []string
	note := func(format string, args ...any) { notes = append(notes, fmt.Sprintf(format, args...)) }
	s := &c.scope
	needMHz := func(reachHz float64) float64 { return 2 * (reachHz + math.Abs(s.cfg.LOOffsetHz)) / 1e6 }
	if math.IsNaN(r.PAPRDB) {
		note("PAPR was not measured: it needs %.0f samples of signal at %g MS/s", 1/pa.PAPRProbability, s.rateHz/1e6)
	}
	switch {
	case c.input.spectrum.Segments() == 0:
		note("the spectrum was not measured: it needs %.3g ms of unbroken signal", 1e3*float64(s.spectrumSamples())/s.rateHz)
	case s.channel.WidthHz == 0:
		note("ACLR and the mask were not measured: the recording is narrower than the channel")
	default:
		if reachHz := s.aclrReachHz(max(s.limits.Neighbours, 1)); reachHz > s.viewHz {
			note("ACLR was not measured in full: it needs a rate of %.4g MS/s, or an amplifier model", needMHz(reachHz))
		}
		if len(s.limits.Mask) > 0 && math.IsNaN(r.MaskMarginDB) {
			note("the mask was not measured in full: it needs a rate of %.4g MS/s", needMHz(s.maskReachHz()))
		}
	}
	switch d := c.demodulator; {
	case d == nil:
		note("EVM was not measured: of the signal's settings, only the channel is known")
	case d.good+d.bad == 0:
		note("EVM was not measured: no subframe with these settings was found")
	case !d.trusted():
		note("EVM was not measured: %d of %d blocks did not decode, so what was sent is not known", d.bad, d.good+d.bad)
	case d.bad > 0:
		note("%d of %d blocks did not decode and are left out, so the true EVM may be higher", d.bad, d.good+d.bad)
	}
	if c.driveStrayed() {
		note("the drive was set on the signal's opening and its level changed after: the mean back-off is %.2f dB", r.OBODB)
	}
	if len(r.Tests) == 0 {
		note("no limits apply to this signal, so nothing was judged")
	}
	return notes
}
