// Package drive sets an amplifier model to the back-off that a user asks for, or to its own levels.
package drive

import (
	"errors"
	"slices"

	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio/channel"
)

// Amplifier refuses a model and a drive that do not go together. With no model it returns nil.
// A measured model needs no drive, and starts at its own level.
func Amplifier(model *pa.Model, oboDB, iboDB *float64, searching bool) (*pa.Amplifier, error) {
	switch driven := oboDB != nil || iboDB != nil || searching; {
	case oboDB != nil && iboDB != nil:
		return nil, errors.New("the drive is set by an output or an input back-off, not both")
	case model == nil && driven:
		return nil, errors.New("a back-off needs an amplifier model")
	case model == nil:
		return nil, nil
	case !driven && model.Measured == nil:
		return nil, errors.New("an amplifier model needs a back-off, or a search for the least")
	}
	amplifier, err := pa.NewAmplifier(*model)
	if err != nil {
		return nil, err
	}
	return amplifier.AsMeasured(), nil
}

// ChannelRateHz makes the refusals of [Amplifier] for a channel at rateHz, and returns its AmplifierRateHz.
func ChannelRateHz(model *pa.Model, oboDB, iboDB *float64, rateHz float64) (float64, error) {
	amplifier, err := Amplifier(model, oboDB, iboDB, false)
	if err != nil || model == nil || model.Measured == nil {
		return 0, err
	}
	_, err = amplifier.At(4*rateHz, 0)
	return model.Measured.Facts().RateHz, err
}

// InChannel drives model to an output back-off, or else to an input back-off, on a signal's opening.
// With neither, a measured model gives what its capture would have held.
func InChannel(model pa.Model, oboDB, iboDB *float64, opening []complex64) (channel.Amplifier, error) {
	amplifier, err := pa.NewAmplifier(model)
	if err != nil {
		return nil, err
	}
	levels := pa.NewCCDF(0)
	levels.Write(opening)
	switch {
	case oboDB != nil:
		if amplifier, err = amplifier.AtOBO(levels, *oboDB); err != nil || amplifier.Static() {
			return amplifier, err
		}
		return trimming{amplifier, slices.Clone(opening)}, nil
	case iboDB != nil:
		return amplifier.AtIBO(levels, *iboDB)
	case model.Measured != nil:
		return asCaptured{amplifier, model.Measured}, nil
	}
	return nil, errors.New("an amplifier needs a back-off")
}

// trimming corrects the drive of an amplifier with memory, once the channel has told it the rate.
type trimming struct {
	*pa.Amplifier
	opening []complex64
}

func (t trimming) Start(rateHz float64) func([]complex64) {
	return t.Trimmed(rateHz, t.opening).Start(rateHz)
}

// asCaptured runs as its Measurement. The channel asks for a curve too, and does not use it.
type asCaptured struct {
	channel.Amplifier
	*pa.Measurement
}
