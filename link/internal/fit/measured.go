package fit

import (
	"errors"
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/pa"
)

// This file allows for a measured model not being the amplifier. Its figures come from stand-ins for two measured amplifiers.

// trustedShare of the band that a model was measured in is where it still holds. Further out its
// frequency response is a guess, and predistortion sent there missed its ACLR by up to 12 dB.
const trustedShare = 1.2

func trustedHz(m *pa.Measurement) float64 { return trustedShare * m.Facts().ExcitedHz }

// The margin that is kept for a model's error on a signal that it has not seen.
const modelSpectrumDB, modelEVMDB = 1.25, 0.25

// allowForModel refuses what would change the levels that a measured model keeps, and sets the margins for its error.
func (s *search) allowForModel(m *pa.Measurement) error {
	switch signal := s.scope.Signal; {
	case signal.LevelDBFS != nil:
		return errors.New("a fit to a measured model is written at the level that drives the amplifier: leave the level out, or ask for a back-off")
	case signal.LOOffsetHz != 0:
		return errors.New("a fit to a measured model cancels the carrier leak and the I/Q image, which an LO offset would move: leave the offset out")
	}
	if _, err := s.amp.At(s.scope.Oversampled(2*searchOversample).RateHz, 0); err != nil {
		return err
	}
	// What the model leaves outside the band adds to what it predicts. That is taken as spread over four of the channel's widths.
	const mostShare = 0.7
	left := decibel.ToPower(m.Facts().OutsideErrorDB)
	for i, z := range s.zones {
		share := left / z.allowed
		if z.density > 0 {
			share = left / (4 * s.scope.Channel.WidthHz) / z.density
		}
		if z.density > 0 || z.adjacent {
			s.modelShare = max(s.modelShare, share)
			s.zones[i].modelDB = -decibel.FromPower(1 - min(share, mostShare))
		}
		s.zones[i].modelDB += modelSpectrumDB
	}
	s.modelEVMDB = modelEVMDB
	return nil
}

// doubt is a sentence on why the amplifier may not do what its model does, or is empty.
func (s *search) doubt(limitHz float64) string {
	m := s.amp.Measurement()
	if m == nil {
		return ""
	}
	const remedy = "capture this signal, check that, and refine the model with it"
	switch facts, reachHz := m.Facts(), math.Max(limitHz, s.scope.Signal.Grid.ReachHz()); {
	case reachHz > 1.001*trustedHz(m):
		return fmt.Sprintf("the model was measured only within %s of the carrier and this signal reaches %s, so the amplifier may miss these figures by 10 dB or more: %s",
			units.Hz(math.Round(facts.ExcitedHz/1e4)*1e4), units.Hz(math.Round(reachHz/1e4)*1e4), remedy)
	case s.modelShare > 1:
		return fmt.Sprintf("the model's own error outside the band, %.0f dB, is more than the limits allow, so the amplifier may miss them: %s", facts.OutsideErrorDB, remedy)
	case facts.ViewHz < s.scope.Channel.WidthHz+s.scope.Channel.OccupiedHz/2:
		return fmt.Sprintf("the model's capture reached only %s from the carrier, so the figures beyond that rest on its curve alone: confirm them on a spectrum analyser",
			units.Hz(math.Round(facts.ViewHz/1e4)*1e4))
	}
	return ""
}
