package crest

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
)

// MaxCarriers bounds the carriers of [Bands].
const MaxCarriers = 32

// Carrier is one of the bands that a signal occupies.
type Carrier struct {
	LowHz  float64 `json:"low_hz"`
	HighHz float64 `json:"high_hz"`
	// DensityDB is its power per hertz, against the other carriers'. A CFR shares its error
	// out in proportion, so that a weak carrier has no more EVM than a strong one.
	DensityDB float64 `json:"density_db"`
}

// Bands is a [Band] with several carriers, and gaps between them that must stay empty.
type Bands struct {
	RateHz float64
	// Carriers rise in frequency, and do not overlap.
	Carriers []Carrier
	// GuardHz is as a Band's, and lies on both sides of every carrier.
	GuardHz float64
}

func (b Band) bands() Bands {
	return Bands{b.RateHz, []Carrier{{LowHz: b.LowHz, HighHz: b.HighHz}}, b.GuardHz}
}

func (b Bands) band(c Carrier) Band { return Band{b.RateHz, c.LowHz, c.HighHz, b.GuardHz} }

// Span is the one band that holds all the carriers, of which there must be some.
func (b Bands) Span() Band {
	return b.band(Carrier{LowHz: b.Carriers[0].LowHz, HighHz: b.Carriers[len(b.Carriers)-1].HighHz})
}

func (b Bands) validate() error {
	if n := len(b.Carriers); n == 0 || n > MaxCarriers {
		return fmt.Errorf("%d carriers are out of range: give 1 to %d", n, MaxCarriers)
	}
	for i, c := range b.Carriers {
		switch err := b.band(c).validate(); {
		case err != nil:
			return err
		case i > 0 && c.LowHz < b.Carriers[i-1].HighHz:
			return fmt.Errorf("the carrier from %g Hz begins before the last one ends: list them by rising frequency, without overlap", c.LowHz)
		case math.IsNaN(c.DensityDB) || math.IsInf(c.DensityDB, 0):
			return fmt.Errorf("a carrier's density must be finite, not %g dB", c.DensityDB)
		}
	}
	return nil
}

// Filter returns the channel filter, which passes every carrier alike.
func (b Bands) Filter() (Stage, error) {
	if err := b.validate(); err != nil {
		return nil, err
	}
	return b.filter(false), nil
}

// filter passes the carriers, and if weighted, each as much as its density says.
func (b Bands) filter(weighted bool) filter {
	if b.GuardHz == 0 {
		return newFilter(passband{low: -0.5, high: 0.5, skirt: 1})
	}
	densest := slices.MaxFunc(b.Carriers, func(x, y Carrier) int { return cmp.Compare(x.DensityDB, y.DensityDB) })
	passbands := make([]passband, len(b.Carriers))
	for i, c := range b.Carriers {
		p := &passbands[i]
		if *p = b.band(c).passband(); weighted {
			p.loss = 1 - decibel.ToAmplitude(c.DensityDB-densest.DensityDB)
		}
		// Skirts that would overlap cross half down, so that their sum is flat.
		if i > 0 && p.low-passbands[i-1].high < p.skirt {
			middle := (p.low + passbands[i-1].high) / 2
			passbands[i-1].high, p.low = middle-p.skirt/2, middle+p.skirt/2
		}
	}
	return newFilter(passbands...)
}
