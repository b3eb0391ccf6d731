package fit

import (
	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/link/internal/drive"
)

// allowForModel refuses what a measured model cannot serve, and sets the margins for its error.
func (s *search) allowForModel() error {
	if err := drive.KeepLevels(s.scope.Signal.LevelDBFS, s.scope.Signal.LOOffsetHz); err != nil {
		return err
	}
	if _, err := s.amp.At(s.scope.Oversampled(check.AmplifierOversample).RateHz, 0); err != nil {
		return err
	}
	for i, z := range s.zones {
		allowed := z.allowed
		if z.density > 0 { // the error is taken as spread over four of the channel's widths
			allowed = z.density * 4 * s.scope.Channel.WidthHz
		}
		reserveDB, share := s.use(s.LimitHz).ReserveDB(allowed)
		s.zones[i].modelDB, s.modelShare = reserveDB, max(s.modelShare, share)
	}
	s.modelEVMDB = drive.EVMReserveDB
	return nil
}

func (s *search) use(limitHz float64) drive.Use {
	return drive.Use{Model: s.amp.Measurement(), ReachHz: s.scope.Signal.Grid.ReachHz(), LimitHz: limitHz}
}

func (s *search) doubt(r Result) string {
	if s.amp.Measurement() == nil {
		return ""
	}
	c := s.scope.Channel
	return s.use(r.LimitHz).Doubt(r.Figures.IBODB, c.WidthHz+c.OccupiedHz/2, s.modelShare)
}
