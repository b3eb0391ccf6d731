package calibrate

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// railMeter counts, as a capture is read, the samples whose I or Q lies at the largest value that either takes.
type railMeter struct {
	radio.Source
	rail, peakPower float32
	atRail, loud    int64 // loud leaves out silence
}

func (m *railMeter) Read(dst []complex64) (int, error) {
	const sameRail = 0.99 // −128 and 127 are both rails
	n, err := m.Source.Read(dst)
	k := vec.On(simd.Best())
	part := k.PeakPart(dst[:n])
	if sameRail*part > m.rail {
		if m.atRail = 0; part > 4*m.rail {
			m.loud = 0
		}
	}
	if m.rail, m.peakPower = max(m.rail, part), max(m.peakPower, k.PeakPower(dst[:n])); part > m.rail/4 {
		m.loud += int64(n)
		for _, v := range dst[:n] {
			if max(real(v), -real(v), imag(v), -imag(v)) >= sameRail*m.rail {
				m.atRail++
			}
		}
	}
	return n, err
}

// clippedShare is the share of the samples that a converter has clipped. An amplifier bounds the magnitude, and a
// converter I and Q apart, so in floating point, where full scale may be anything, it is the corners that tell.
func (m *railMeter) clippedShare() float64 {
	const fullScale, cornerPower, leastSamples = 0.99, 1.2, 20
	integers := m.Info().Format != "" && !strings.HasPrefix(string(m.Info().Format), "cf")
	if m.atRail < leastSamples || !(integers && m.rail >= fullScale || m.peakPower > cornerPower*m.rail*m.rail) {
		return 0
	}
	return float64(m.atRail) / float64(m.loud)
}

func (r *Result) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

// The shares of a capture's samples at full scale that draw a warning, and a refusal.
const notableClipping, ruinousClipping = 2e-4, 0.01

func (r *Result) clipped() error {
	return fmt.Errorf("the capture is clipped: %.3g %% of its samples are saturated at the receiver's full scale, which would be taken for "+
		"the amplifier's compression: lower the receiver's gain, or add attenuation", 100*r.ClippedShare)
}

func (r *Result) judgeClipping() error {
	if r.ClippedShare > ruinousClipping {
		return r.clipped()
	} else if r.ClippedShare > notableClipping {
		r.warn("%v", r.clipped())
	}
	return nil
}

// judgeCurve refuses a curve that is of no use. If only the model is wanted, it warns instead.
func (r *Result) judgeCurve(o Options) error {
	if !(r.CurveErrorDB <= mostUnexplainedDB) {
		return fmt.Errorf("no curve explains the capture from the reference (%.1f dB is left over): "+
			"give the very recording that was sent, or capture with less noise", r.CurveErrorDB)
	}
	if r.Mirrored {
		r.warn("the capture is mirrored: its I and Q are swapped, or one is inverted, so its spectrum is back to front; that was undone before measuring")
	}
	// The gain may rise before it falls, as a Doherty's does. The lowest points are too noisy to set the highest gain.
	var gainDB, mostDB float64
	for i, p := range r.Points[:r.Measured] {
		if gainDB = p.OutputDB - p.InputDB; i <= 1 || gainDB > mostDB {
			mostDB = gainDB
		}
	}
	// A refined model has seen its compression before, and a signal at more back-off need not show it again.
	if compressionDB := mostDB - gainDB; !(compressionDB >= leastCompressionDB) && (o.Previous == nil || !o.ModelOnly) {
		fault := fmt.Sprintf("the capture never reaches compression: the signal's peaks lower the gain by only %.1f dB, so saturation is not seen: "+
			"drive it harder, or send a signal with higher peaks", max(compressionDB, 0))
		if !o.ModelOnly {
			return errors.New(fault)
		}
		r.warn("%s", fault)
	}
	if err := (pa.Model{Curve: r.Points}).Validate(); err != nil && !o.ModelOnly {
		return fmt.Errorf("the capture is too noisy or too short to give a usable curve (%w)", err)
	}
	return nil
}

func (r *Result) warnOfModel(discarded bool, o Options) {
	// A curve that leaves less than notableDB misses no limit for it.
	const muchDB, notableDB = 3, -50
	if errorDB := r.Model.Facts().ErrorDB; r.CurveErrorDB > math.Max(errorDB+muchDB, notableDB) && !o.Looping {
		r.warn("a memoryless curve leaves %.1f dB unexplained, %.0f dB more than the model with memory: "+
			"a signal fitted to the curve alone may miss its limits", r.CurveErrorDB, r.CurveErrorDB-errorDB)
	}
	if discarded {
		r.warn("the old model leaves %.1f dB of this capture unexplained, so it was not used: is this the same amplifier, at the same gain and frequency?", *r.PreviousErrorDB)
	}
}
