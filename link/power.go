package link

import (
	"context"

	"github.com/lowcrest/lowcrest/link/internal/power"
)

// RadioPower is one measurement of a radio: the mean power at the amplifier's input, at the
// frequency of use, with the gain and the amp so set, for samples of that RMS level.
type RadioPower struct {
	OutputDBm float64
	GainDB    int
	Amp       bool
	LevelDBFS float64
}

// Validate reports why the measurement cannot be used, if it cannot.
func (r RadioPower) Validate() error { return power.Radio(r).Validate() }

// RadioSetting is a radio's gain and a Config's level. ShortDB is the power that is still missing at the highest of both.
type RadioSetting struct {
	GainDB    int     `json:"drive_gain_db"`
	LevelDBFS float64 `json:"drive_level_dbfs"`
	ShortDB   float64 `json:"drive_short_db"`
}

// RadioSetting returns the lowest gain, and the level, at which a measured radio sends the signal at a mean power.
func (s *Signal) RadioSetting(ctx context.Context, r RadioPower, dBm float64) (_ RadioSetting, err error) {
	mostDBFS := s.levels.MostDBFS
	if err = r.Validate(); err == nil && mostDBFS == 0 {
		mostDBFS, err = power.MostDBFS(ctx, s.samples.Plan())
	}
	return RadioSetting(power.Radio(r).Reach(dBm, mostDBFS, s.plan.driver)), err
}
