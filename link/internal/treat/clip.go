package treat

import (
	"context"
	"math"
	"math/cmplx"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/residual"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/crest"
)

const (
	// At the same EVM, two OFDM carriers gain under 0.02 dB of PAPR from more rounds than these.
	clipRounds, realTimeClipRounds = 6, 4
	// spansSampled is the least ratio of the CFR's rate to the carriers' span. Peaks hide between fewer samples.
	spansSampled, realTimeSpans = 4, 3
)

// clip designs the CFR, and returns what it makes of the typical stretch.
func (r Request) clip(ctx context.Context, o *opening) (d design, treated []complex64, err error) {
	span := o.bands.Span()
	cfr, spans := crest.CFR{Threshold: 1, Rounds: clipRounds}, float64(spansSampled)
	if r.RealTime {
		cfr.Rounds, spans = realTimeClipRounds, realTimeSpans
	}
	d = design{bands: o.bands, oversample: int(math.Ceil(spans * (span.HighHz - span.LowHz) / span.RateHz))}
	d.reachHz = d.bandsReachHz()
	c := clipper{bands: d.workBands()}
	if c.Stage, err = cfr.StageFor(c.bands); err != nil {
		return d, nil, err
	}
	filter, _ := d.bands.Filter() // StageFor has checked the bands
	up, err := newConverter(d.bands.RateHz, c.bands.RateHz, d.reachHz)
	if err != nil {
		return d, nil, err
	}
	typical := up.convert(crest.Apply(filter, o.typical), true)
	c.usual = levelOf(typical, c.bands)

	var tried *clipper
	budget := r.clippingBudget(o)
	c.ratio, _, err = crest.LeastRatio(100*aimShare*budget, func(ratio float64, rough bool) (evm, bound float64) {
		n := len(typical)
		if rough || ctx.Err() != nil {
			n = min(n, max(n/crest.RoughShare, leastTypical))
		}
		tried = new(c)
		tried.ratio = ratio
		crest.Apply(tried, typical[:n])
		return tried.evm(), tried.evm()
	})
	if err != nil {
		return d, nil, err
	}
	c.budget, c.loanSamples = budget, len(typical)
	d.stage = func() crest.Stage { return new(c) }
	if treated, err = d.apply(o.typical); err != nil {
		return d, nil, err
	}
	// Clipping shrinks the signal a little, which is made up.
	if d.gain = 1 / tried.gain(); r.LevelDBFS != nil {
		d.gain = r.levelGain(o, o.typical, treated)
	}
	vec.On(simd.Best()).Scale(treated, treated, float32(d.gain))
	return d, treated, ctx.Err()
}

// clippingBudget is the EVM that the rounding of the weakest carrier leaves to clipping, and at least half of all.
func (r Request) clippingBudget(o *opening) float64 {
	budget, level := r.budgetPercent()/100, o.level
	if r.Bits == 0 {
		return budget
	} else if r.LevelDBFS != nil {
		level *= decibel.ToAmplitude(*r.LevelDBFS) / math.Sqrt(o.power)
	}
	filledHz, weakest := 0.0, 1.0
	for _, c := range o.bands.Carriers {
		filledHz, weakest = filledHz+widthHz(c)*decibel.ToPower(c.DensityDB), min(weakest, decibel.ToPower(c.DensityDB))
	}
	noiseDensity := vec.QuantisationNoise(r.Bits) / o.bands.RateHz
	return math.Sqrt(max(budget*budget-noiseDensity/(weakest*level*level/filledHz), budget*budget/4))
}

// clipper is a CFR whose threshold follows the signal's level from one stretch to the next, and rises
// wherever the EVM so far would pass the budget. Unlike other stages it has state, so it serves one Stream.
type clipper struct {
	crest.Stage // with a threshold of 1
	bands       crest.Bands
	ratio       float64 // of the threshold to the level
	budget      float64 // 0 leaves the ratio alone

	usual, level float64 // of the typical stretch, and the mean since the signal left that
	stretches    float64 // in that mean
	raisedDB     float64

	// The first stretches may overspend by chance. That loan is paid back over loanSamples, of which seen have come.
	loanSamples, seen int
	accounts          []account // for each carrier
}

// account is a carrier's output against its input so far, and the energy of the error that it may yet take.
type account struct {
	residual.Sums
	credit, mostCredit float64
}

func (a account) spent() float64 {
	if a.Cross == 0 {
		return 0
	}
	return a.Ratio() * a.Want
}

const (
	// steadyDB is five standard deviations of the level of a stretch of noise.
	steadyDB = 0.35
	// creditStretches of the budget may be saved up or borrowed. The error of one varies by about a fifth.
	creditStretches = 4
	// A threshold is raised by firstRaiseDB, then by twice as much each time. It sinks back by easeDB a stretch.
	firstRaiseDB, mostRaiseDB, easeDB = 0.05, 20, 0.02
)

func (c *clipper) evm() (worst float64) {
	for _, a := range c.accounts {
		worst = max(worst, math.Sqrt(max(a.Ratio(), 0)))
	}
	return worst
}

func (c *clipper) gain() float64 {
	var all residual.Sums
	for _, a := range c.accounts {
		all.Add(a.Sums)
	}
	return cmplx.Abs(all.Gain())
}

// follow takes the level of a stretch, and returns that level without its chance variation.
func (c *clipper) follow(level float64) float64 {
	near := func(other float64) bool { return math.Abs(decibel.FromAmplitude(level/other)) < steadyDB }
	switch {
	case near(c.usual):
		return c.usual
	case near(c.level):
		c.stretches = min(c.stretches+1, 16)
	default:
		c.stretches = 1
	}
	c.level += (level - c.level) / c.stretches
	return c.level
}

// Start implements crest.Stage.
func (c *clipper) Start() crest.Process {
	k, clip, margin := vec.On(simd.Best()), c.Stage.Start(), c.Margin()
	compared := newSpectra(c.bands, narrowestHz(c.bands.Carriers)/16, margin)
	c.accounts = make([]account, len(c.bands.Carriers))
	next := make([]account, len(c.accounts))
	var work []complex64
	return func(samples []complex64) []complex64 {
		stretch, level := samples[margin:len(samples)-margin], levelOf(samples, c.bands)
		if !(level*level > 1/mostEnergy) {
			return samples[:copy(samples, stretch)]
		}
		if level, c.raisedDB = c.follow(level), max(c.raisedDB-easeDB, 0); level*level > quietShare*c.usual*c.usual {
			c.seen += len(stretch)
		}
		work = append(work[:0], samples...)
		for stepDB := firstRaiseDB; ; stepDB *= 2 {
			threshold := level * c.ratio * decibel.ToAmplitude(c.raisedDB)
			k.Scale(work, samples, float32(1/threshold))
			out := clip(work)
			k.Scale(out, out, float32(threshold))
			compared.reset()
			compared.write(out, stretch)
			if c.charge(next, compared) || c.raisedDB >= mostRaiseDB {
				copy(c.accounts, next)
				return samples[:copy(samples, out)]
			}
			c.raisedDB = min(c.raisedDB+stepDB, mostRaiseDB)
		}
	}
}

// charge sets next to the accounts as a stretch would leave them.
func (c *clipper) charge(next []account, stretch *spectra) (affordable bool) {
	copy(next, c.accounts)
	loanShare := max(1-float64(c.seen)/float64(max(c.loanSamples, 1)), 0)
	affordable = true
	for i, carrier := range c.bands.Carriers {
		sum, a := total(stretch.within(carrier.LowHz, carrier.HighHz)), &next[i]
		a.Add(sum)
		spent, allowed := a.spent()-c.accounts[i].spent(), c.budget*c.budget*sum.Want
		a.mostCredit = max(a.mostCredit, creditStretches*allowed)
		// A stretch well within the budget is always taken, so a debt is paid back no faster than that.
		if a.credit = min(a.credit+allowed-spent, a.mostCredit); a.credit < -loanShare*a.mostCredit && spent > aimShare*aimShare*allowed {
			affordable = c.budget == 0
		}
	}
	return affordable
}
