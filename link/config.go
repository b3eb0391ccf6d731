// Package link is the library's front door. A [Config] describes a signal, and
// the package's functions transmit, receive, check and calibrate it as whole
// jobs, between an io.Reader or io.Writer and the sources and sinks of package radio.
package link

import (
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/radio"
)

// MinLevelDBFS is the lowest level that a Config may ask for. The highest is 0.
const MinLevelDBFS = -120

// Config describes a signal. Start from [DefaultConfig].
type Config struct {
	frame.Params
	modem.Method

	// Raw puts the payload into transport blocks as it is, with no packet header.
	Raw bool `json:"raw"`
	// Seed starts the test pattern.
	Seed uint64 `json:"seed"`

	// RateHz is the output's sample rate; 0 is Oversample times the nominal rate.
	RateHz float64 `json:"rate_hz,omitempty"`
	// LevelDBFS is the output's RMS; nil is the highest that does not saturate.
	LevelDBFS *float64 `json:"level_dbfs,omitempty"`
	// LOOffsetHz is how far above the carrier a radio is tuned, to move its leak
	// out of the band. The signal lies that far below 0 Hz in the samples.
	LOOffsetHz float64 `json:"lo_offset_hz,omitempty"`
}

// DefaultConfig is a clipped 5 MHz LTE uplink at MCS 10 that carries packets.
func DefaultConfig() Config {
	return Config{Params: frame.Default(), Method: modem.DefaultMethod(), Seed: 1}
}

// Validate reports the first rule that c breaks, with the values that would mend it.
func (c Config) Validate() error {
	if err := c.checkBlocks(); err != nil {
		return err
	}
	switch {
	case c.RateHz != 0 && !(c.RateHz >= radio.MinRateHz && c.RateHz <= radio.MaxRateHz):
		return fmt.Errorf("a sample rate of %g is out of range: use %d to %g, or 0 for the signal's own", c.RateHz, radio.MinRateHz, radio.MaxRateHz)
	case c.LevelDBFS != nil && !(*c.LevelDBFS >= MinLevelDBFS && *c.LevelDBFS <= 0):
		return fmt.Errorf("a level of %g dBFS is out of range: use %d to 0", *c.LevelDBFS, MinLevelDBFS)
	case !(math.Abs(c.LOOffsetHz) <= radio.MaxRateHz):
		return fmt.Errorf("an LO offset of %g Hz is out of range: keep it within half the sample rate", c.LOOffsetHz)
	}
	return nil
}

func (c Config) checkBlocks() error { return c.Method.Validate(c.Params) }
