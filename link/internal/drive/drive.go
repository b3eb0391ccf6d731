// Package drive sets an amplifier model to the back-off that a user asks for.
package drive

import (
	"errors"
	"slices"

	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio/channel"
)

// Amplifier refuses a model and a drive that do not go together. With no model it returns nil.
func Amplifier(model *pa.Model, oboDB, iboDB *float64, searching bool) (*pa.Amplifier, error) {
	switch driven := oboDB != nil || iboDB != nil || searching; {
	case oboDB != nil && iboDB != nil:
		return nil, errors.New("the drive is set by an output or an input back-off, not both")
	case model == nil && driven:
		return nil, errors.New("a back-off needs an amplifier model")
	case model == nil:
		return nil, nil
	case !driven:
		return nil, errors.New("an amplifier model needs a back-off, or a search for the least")
	}
	return pa.NewAmplifier(*model)
}

// InChannel drives model to an output back-off, or else to an input back-off, on a signal's opening.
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
