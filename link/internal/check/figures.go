package check

import (
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
)

// Limits is link.Limits.
type Limits struct {
	pa.Limits
	EVMPercent float64
}

// Validate reports why the limits cannot be used, if they cannot.
func (l Limits) Validate() error {
	if !(l.EVMPercent >= 0 && l.EVMPercent <= 100) {
		return fmt.Errorf("an EVM limit of %g %% is out of range: use 0 (none) to 100", l.EVMPercent)
	}
	return l.Limits.Validate()
}

// The names of the tests, which link.TestName promises.
const (
	aclrTest       = "aclr"
	secondACLRTest = "second_aclr"
	maskTest       = "mask"
	maskInViewTest = "mask_in_view"
	evmTest        = "evm"
	inBandTest     = "in_band"
)

// Test is one figure against its limit. MarginDB is NaN if the figure was not measured.
type Test struct {
	Name         string
	Value, Limit float64
	Unit         string
	MarginDB     float64
}

// Figures are the meters' readings at one drive, and their verdict. One that was not measured is NaN.
type Figures struct {
	OBODB, IBODB, PAPRDB     float64
	Bandwidth99Hz            float64
	ACLRLowerDB, ACLRUpperDB float64
	Mask                     pa.MaskMargin
	modem.Quality

	Tests []Test
	// Binding is the test with the least margin, and MarginDB that margin: +Inf if nothing was tested.
	Binding  string
	MarginDB float64
}

// Pass says that nothing measured failed.
func (f Figures) Pass() bool { return f.MarginDB >= 0 }

// ACLRDB is the worse side's.
func (f Figures) ACLRDB() float64 { return min(f.ACLRLowerDB, f.ACLRUpperDB) }

// EVMPercent is that at the worse end of the EVM window.
func (f Figures) EVMPercent() float64 { return max(f.EarlyPercent, f.LatePercent) }

// MaskMarginDB is NaN unless the whole mask is in view.
func (f Figures) MaskMarginDB() float64 {
	if !f.Mask.Whole {
		return math.NaN()
	}
	return f.Mask.DB
}

func (f *Figures) add(t Test) {
	f.Tests = append(f.Tests, t)
	if t.MarginDB < f.MarginDB {
		f.Binding, f.MarginDB = t.Name, t.MarginDB
	}
}

func excessTest(name string, marginDB float64) Test { return Test{name, -marginDB, 0, "dB", marginDB} }

// figures judges a spectrum and a quality. The caller adds back-off and PAPR.
func (s *Scope) figures(spectrum *pa.Spectrum, q modem.Quality) Figures {
	nan := math.NaN()
	f := Figures{
		MarginDB: math.Inf(1), OBODB: nan, IBODB: nan, PAPRDB: nan, Quality: q,
		Bandwidth99Hz: spectrum.BandwidthHz(0.99), Mask: pa.MaskMargin{DB: nan, AtHz: nan},
		ACLRLowerDB: s.ACLRDB(spectrum, -1), ACLRUpperDB: s.ACLRDB(spectrum, 1),
	}
	if limit := s.Limits.ACLRDB; limit > 0 {
		f.add(Test{aclrTest, f.ACLRDB(), limit, "dB", f.ACLRDB() - limit})
		if s.Limits.Neighbours == 2 {
			second := min(s.ACLRDB(spectrum, -2), s.ACLRDB(spectrum, 2))
			f.add(Test{secondACLRTest, second, limit, "dB", second - limit})
		}
	}
	if len(s.Limits.Mask) > 0 {
		if s.Channel.WidthHz > 0 {
			f.Mask = spectrum.Mask(s.Channel, s.Limits.Limits, s.ViewHz)
		}
		f.add(excessTest(maskTest, f.MaskMarginDB()))
		if !f.Mask.Whole && !math.IsNaN(f.Mask.DB) {
			f.add(excessTest(maskInViewTest, f.Mask.DB))
		}
	}
	if limit := s.Limits.EVMPercent; limit > 0 {
		f.add(Test{evmTest, f.EVMPercent(), limit, "%", decibel.FromAmplitude(limit / max(f.EVMPercent(), 1e-6))})
	}
	if g := s.Signal.Grid; g.LTE && g.Carriers < g.BandCarriers {
		f.add(excessTest(inBandTest, f.InBandMarginDB))
	}
	return f
}
