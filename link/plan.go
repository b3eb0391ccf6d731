package link

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/link/internal/fit"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/radio"
)

// Plan is a valid Config and what follows from it. It cannot be changed, so none of its
// methods can find it invalid. [Config.Plan] makes one.
type Plan struct {
	config Config
	signal plan.Signal
	driver *radio.Driver // nil unless it is planned for a radio
	// passHz is the widest band that the radio's filter may be set to carry. wideFilter says that it is set wider than the signal needs.
	passHz     float64
	wideFilter bool
}

// Plan validates c, and reports the first rule that it breaks, with the values that would mend it.
func (c Config) Plan() (*Plan, error) {
	p, err := c.layOut()
	if err == nil {
		err = c.check(p.signal.Layout)
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}

// layOut is Plan for a job that does not send the signal, and so needs only its layout to be valid.
func (c Config) layOut() (*Plan, error) {
	c = c.clone()
	signal, err := plan.New(plan.Settings{
		Params: c.Params, Method: c.Method, Raw: c.Raw, Seed: c.Seed, RateHz: c.RateHz, LevelDBFS: c.LevelDBFS, LOOffsetHz: c.LOOffsetHz,
	})
	return &Plan{config: c, signal: signal}, err
}

// clone shares nothing with c that could be changed.
func (c Config) clone() Config {
	if c.Phases = slices.Clone(c.Phases); c.LevelDBFS != nil {
		c.LevelDBFS = new(*c.LevelDBFS)
	}
	if c.Fit != nil {
		c.Fit = new(*c.Fit)
		c.Fit.Amplifier.Curve, c.Fit.Limits.Mask = slices.Clone(c.Fit.Amplifier.Curve), slices.Clone(c.Fit.Limits.Mask)
		c.Fit.Limits.Breakpoints = slices.Clone(c.Fit.Limits.Breakpoints)
	}
	return c
}

// Config returns a copy of the settings.
func (p *Plan) Config() Config { return p.config.clone() }

// Grid is the profile's layout in time and frequency.
func (p *Plan) Grid() frame.Grid {
	g := p.signal.Grid
	g.Prefixes = slices.Clone(g.Prefixes)
	return g
}

// Layout is what the method makes of that grid.
func (p *Plan) Layout() modem.Layout {
	l := p.signal.Layout
	l.Grid.Prefixes = slices.Clone(l.Grid.Prefixes)
	return l
}

// WidthHz is the band about the carrier that a radio must pass.
func (p *Plan) WidthHz() float64 {
	reachHz := p.signal.Grid.ReachHz()
	if p.config.Peak == modem.PeakFit && p.config.Fit != nil {
		reachHz = max(reachHz, p.fitLimitHz())
	}
	return 2 * reachHz
}

// ForRadio returns p at the rate that suits a radio, unless it has a rate, and completes o for
// sending it, as [radio.Driver.Tune] does. It touches no radio, but as [radio.Driver.Probe] does.
func (p *Plan) ForRadio(d *radio.Driver, o *radio.Options) (*Plan, radio.Tuning, error) {
	if d == nil {
		return nil, radio.Tuning{}, errors.New("the destination is not a radio: plan for one only if radio.DriverOf finds its driver")
	}
	d, err := d.Probe(context.Background(), true)
	if err != nil {
		return nil, radio.Tuning{}, err
	}
	p = p.atRateOf(d, o.Controls.FilterHz)
	need := radio.Need{WidthHz: p.WidthHz(), RateHz: p.config.RateHz, LOOffsetHz: p.config.LOOffsetHz}
	own, _ := d.Plan(need) // Tune repeats any refusal that matters
	tuning, err := d.Tune(o, need)
	p.wideFilter = tuning.FilterHz == 0 || tuning.FilterHz > own.FilterHz
	return p, tuning, err
}

func (p *Plan) atRateOf(d *radio.Driver, filterHz float64) *Plan {
	// The rate follows from the plain signal; a fit then widens to what that rate allows.
	need := radio.Need{WidthHz: 2 * p.signal.Grid.ReachHz(), LOOffsetHz: p.config.LOOffsetHz, FilterHz: filterHz}
	if f := p.config.Fit; p.config.Peak == modem.PeakFit && f != nil {
		need.RoomHz = 2 * fit.UsefulHz(p.signal, f.BandHz, f.Effort == EffortBest, f.Amplifier.Measured)
	}
	tuning, err := d.Plan(need)
	// The transmit filter needs three subcarriers a side, which is much where they are wide.
	if err != nil || tuning.RateHz < need.WidthHz+2*math.Abs(need.LOOffsetHz)+6*p.signal.Grid.SpacingHz {
		tuning.RateHz = d.MaxRateHz
	}
	q := p.amplified()
	q.driver, q.passHz = d, d.PassHz(filterHz)
	q.config.RateHz = cmp.Or(p.config.RateHz, tuning.RateHz)
	q.signal.RateHz = q.config.RateHz
	return q
}

// amplified is a copy of p with a Config of its own, in which no fit has been found yet.
func (p *Plan) amplified() *Plan {
	q := *p
	q.config = p.config.Amplified()
	return &q
}

// ConverterBits is the resolution that the signal must survive: its radio's, or else 8, the coarsest.
func (p *Plan) ConverterBits() int {
	const coarsest = 8
	if p.driver == nil {
		return coarsest
	}
	return p.driver.Bits
}

// roundedBits is the resolution of the signal as it is written in a format, or 0 for floats.
func (p *Plan) roundedBits(format radio.Format) int {
	return radio.Endpoint{Driver: p.driver, Format: format}.Bits()
}

// WidthHz is [Plan.WidthHz]. c must be valid.
func (c Config) WidthHz() float64 {
	p, err := c.layOut()
	if err != nil {
		return 0
	}
	return p.WidthHz()
}

// ForHackRF is c at the rate that suits a HackRF, unless it has a rate. c must be valid.
//
// Deprecated: Use [Plan.ForRadio], which also chooses the filter.
func (c Config) ForHackRF() Config {
	p, err := c.layOut()
	if err != nil {
		return c
	}
	return p.atRateOf(radio.DriverOf(string(radio.HackRF)), 0).config
}
