package fit

import (
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/link/internal/drive"
	"github.com/lowcrest/lowcrest/pa"
)

// allowForModel refuses what a measured model cannot serve, and sets the margins for its error.
func (s *search) allowForModel(m *pa.Measurement) error {
	if err := drive.KeepLevels(s.scope.Signal.LevelDBFS, s.scope.Signal.LOOffsetHz); err != nil {
		return err
	}
	if _, err := s.amp.At(s.scope.Oversampled(check.AmplifierOversample).RateHz, 0); err != nil {
		return err
	}
	// What the model leaves outside the band adds to what it predicts. That is taken as spread over four of the channel's widths.
	left := decibel.ToPower(m.Facts().OutsideErrorDB)
	for i, z := range s.zones {
		share := 0.0
		if z.density > 0 {
			share = left / (4 * s.scope.Channel.WidthHz) / z.density
		} else if z.adjacent {
			share = left / z.allowed
		}
		s.modelShare, s.zones[i].modelDB = max(s.modelShare, share), drive.SpectrumReserveDB+drive.ErrorReserveDB(share)
	}
	s.modelEVMDB = drive.EVMReserveDB
	return nil
}

func (s *search) doubt(limitHz float64) string {
	if s.amp.Measurement() == nil {
		return ""
	}
	c := s.scope.Channel
	return drive.Doubt(s.amp.Measurement(), max(limitHz, s.scope.Signal.Grid.ReachHz()), c.WidthHz+c.OccupiedHz/2, s.modelShare)
}
