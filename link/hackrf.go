package link

import (
	"cmp"
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/radio"
)

// ForHackRF is c at the rate that suits a HackRF, unless it has a rate. Its WidthHz is
// then what the radio's filter must pass. c must be valid.
func (c Config) ForHackRF() Config {
	c = c.unfitted()
	// The rate follows from the plain signal; a fit then widens to what that rate allows.
	plain := c
	plain.Fit = nil
	plan, err := radio.PlanHackRF(radio.HackRFSignal{WidthHz: plain.WidthHz(), LOOffsetHz: c.LOOffsetHz})
	// The transmit filter needs three subcarriers a side, which is much where they are wide.
	if grid, _ := c.Grid(); err != nil || plan.RateHz < plain.WidthHz()+2*math.Abs(c.LOOffsetHz)+6*grid.SpacingHz {
		plan.RateHz = radio.HackRFMaxRateHz
	}
	c.RateHz = cmp.Or(c.RateHz, plan.RateHz)
	return c
}

// planHackRF gives c a rate and o a filter, where they have none.
func (c *Config) planHackRF(o *radio.Options) error {
	if c.LOOffsetHz != o.HackRF.LOOffsetHz {
		return fmt.Errorf("the signal has an LO offset of %s and the radio one of %s, so it would be sent off its frequency: give both the same",
			units.Hz(c.LOOffsetHz), units.Hz(o.HackRF.LOOffsetHz))
	}
	if err := c.Validate(); err != nil {
		return err
	}
	*c = c.ForHackRF()
	plan, err := radio.PlanHackRF(radio.HackRFSignal{WidthHz: c.WidthHz(), RateHz: c.RateHz, LOOffsetHz: c.LOOffsetHz})
	o.HackRF.FilterHz = cmp.Or(o.HackRF.FilterHz, plan.FilterHz)
	for _, warning := range plan.Warnings {
		if o.Warn != nil {
			o.Warn(warning)
		}
	}
	return err
}
