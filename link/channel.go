package link

import (
	"cmp"
	"errors"
	"math"

	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio/channel"
)

// Channel returns impairments completed for the signal that c describes:
// the SNR is then that of an occupied subcarrier.
func (c Config) Channel(impairments channel.Config) (channel.Config, error) {
	layout, err := c.Layout()
	if err != nil {
		return impairments, err
	}
	g := layout.Grid
	carriers := g.Carriers / max(1, c.Resolve().Comb) // a comb's user has only its own teeth
	impairments.OccupiedHz = cmp.Or(impairments.OccupiedHz, float64(carriers)*g.SpacingHz)
	impairments.EdgeHz = max(float64(g.BandCarriers)*g.SpacingHz, c.WidthHz())/2 + math.Abs(c.LOOffsetHz)
	impairments.NominalRateHz = g.RateHz()
	return impairments, nil
}

// Amplified is c for the signal that has left an amplifier, and so is no longer predistorted for one.
func (c Config) Amplified() Config { return c.unfitted() }

// Drive returns a channel.Config's Drive that sets model to an output back-off,
// or else to an input back-off. The output's saturation is full scale.
func Drive(model pa.Model, oboDB, iboDB *float64) func([]complex64) (channel.Amplifier, error) {
	return func(opening []complex64) (channel.Amplifier, error) {
		amplifier, err := pa.NewAmplifier(model)
		if err != nil {
			return nil, err
		}
		levels := pa.NewCCDF(0)
		levels.Write(opening)
		switch {
		case oboDB != nil:
			return amplifier.AtOBO(levels, *oboDB)
		case iboDB != nil:
			return amplifier.AtIBO(levels, *iboDB)
		}
		return nil, errors.New("an amplifier needs a back-off")
	}
}
