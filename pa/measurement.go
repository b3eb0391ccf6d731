package pa

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/cmplx"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/gmp"
)

// Measurement is an amplifier with its memory, as captures have shown it: a spline and a sparse
// generalised memory polynomial (GMP), behind the sender's I/Q imbalance and carrier leak.
// link.Calibrate makes one, and its JSON is the file that [ReadMeasurement] reads. It cannot be changed.
//
// As a [Device] it keeps its measured levels: it turns samples as they would be sent into those that
// the capture would hold, [Measurement.Delay] later. In a [Model], the receiver's faults are left out.
type Measurement struct {
	model gmp.Model
	// The runner has the package's units, in which these are 1.
	unitInput  float64
	unitOutput complex128
	runner     *gmp.Runner
	curve      []Point
}

// MaxMeasurementBytes bounds the file that [ReadMeasurement] reads.
const MaxMeasurementBytes = 1 << 20

// ReadMeasurement reads the JSON of a [Measurement], in UTF-8 or UTF-16.
func ReadMeasurement(r io.Reader) (*Measurement, error) {
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(r, unicode.BOMOverride(transform.Nop)), MaxMeasurementBytes+1))
	if err != nil {
		return nil, err
	} else if len(text) > MaxMeasurementBytes {
		return nil, fmt.Errorf("the file is over %d MiB, too large for a model of an amplifier", MaxMeasurementBytes>>20)
	}
	m := new(Measurement)
	if err := m.UnmarshalJSON(text); err != nil {
		return nil, err
	}
	return m, nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (m *Measurement) UnmarshalJSON(text []byte) error {
	const remedy = "give the file as check --reference or calibrate wrote it"
	// The version comes first, since a newer one may give any key another type.
	var head struct {
		Version float64 `json:"amplifier_version"`
	}
	var model gmp.Model
	switch err := json.Unmarshal(text, &head); {
	case err != nil:
		return fmt.Errorf("the model is damaged (%w): %s", err, remedy)
	case head.Version < 1:
		return fmt.Errorf(`this JSON is no model of an amplifier, which has "amplifier_version": %s`, remedy)
	case head.Version > gmp.Version:
		return fmt.Errorf("the model is version %g, from a newer lowcrest, and this one reads up to version %d: upgrade it", head.Version, gmp.Version)
	}
	err := json.Unmarshal(text, &model)
	if err == nil {
		err = model.Validate()
	}
	if err == nil {
		err = m.adopt(model)
	}
	if err != nil {
		return fmt.Errorf("the model is damaged (%w): %s", err, remedy)
	}
	return nil
}

// The static curve is a steady carrier's, from so far under the measured peak. Below that, few samples say much.
const measuredSpanDB, measuredStepDB = 26, 0.25

func (m *Measurement) adopt(model gmp.Model) error {
	var curve []Point
	for dB := -float64(measuredSpanDB); dB <= 0; dB += measuredStepDB {
		out, rad := cmplx.Polar(model.Steady(decibel.ToAmplitude(dB)))
		if !(out > 1e-20) {
			return errors.New("it gives no output")
		}
		curve = append(curve, Point{dB + decibel.FromAmplitude(model.PeakInput), decibel.FromAmplitude(out), rad * 180 / math.Pi})
	}
	first, saturationDB := curve[0], curve[saturationIndex(curve)].OutputDB
	*m = Measurement{
		model: model, curve: curve, unitInput: decibel.ToAmplitude(saturationDB - first.gainDB()),
		unitOutput: cmplx.Rect(decibel.ToAmplitude(saturationDB), radians(first.PhaseDeg)),
	}
	m.runner = gmp.NewRunner(&m.model, m.unitInput, m.unitOutput)
	return nil
}

// MarshalJSON implements json.Marshaler.
func (m *Measurement) MarshalJSON() ([]byte, error) { return json.Marshal(&m.model) }

// Write writes the file, with a line for each term.
func (m *Measurement) Write(w io.Writer) error {
	text, err := m.MarshalJSON()
	if err != nil {
		return err
	}
	for _, key := range []string{"captures", "low_hz", "sender", "receiver", "curve", "terms"} {
		text = bytes.Replace(text, []byte(`"`+key+`"`), []byte("\n "+`"`+key+`"`), 1)
	}
	_, err = w.Write(append(bytes.ReplaceAll(text, []byte(`{"order"`), []byte("\n  "+`{"order"`)), '\n'))
	return err
}

// Facts say what a [Measurement] holds, and how well it was measured.
type Facts struct {
	// Coefficients counts the complex ones, and Captures those that it was refined from.
	Coefficients int `json:"coefficients"`
	Captures     int `json:"captures"`
	// ErrorDB is the normalised mean squared error (NMSE) on samples that it was not fitted to, noise included.
	// ExcessErrorDB is the part above the capture's noise, and OutsideErrorDB the part of that beyond SentHz, the last signal's reach.
	ErrorDB        float64 `json:"model_error_db"`
	ExcessErrorDB  float64 `json:"excess_error_db"`
	OutsideErrorDB float64 `json:"outside_error_db"`
	SentHz         float64 `json:"sent_hz"`
	// Radio is how the sender was set, or nil if that is not known.
	Radio *Radio `json:"radio,omitempty"`

	// RateHz is the rate at which it was fitted. It was sent signals that reach ExcitedHz
	// from the carrier, and was shown their distortion as far as ViewHz.
	RateHz    float64 `json:"model_rate_hz"`
	ExcitedHz float64 `json:"excited_hz"`
	ViewHz    float64 `json:"view_hz"`

	// In dB of the sender's full scale: the highest peak and the highest mean that were sent, and the input at which a linear amplifier would saturate.
	PeakInputDBFS   float64 `json:"peak_input_dbfs"`
	MeanInputDBFS   float64 `json:"mean_input_dbfs"`
	LinearInputDBFS float64 `json:"linear_input_dbfs"`
	// PeakOutputDBFS, in the capture's scale, is the most that a steady carrier gives within the measured range.
	PeakOutputDBFS float64 `json:"peak_output_dbfs"`

	// The sender's Q branch is IQGainDB stronger than its I branch, and IQPhaseDeg out of square.
	IQGainDB   float64 `json:"iq_gain_db"`
	IQPhaseDeg float64 `json:"iq_phase_deg"`
	LeakDBFS   float64 `json:"leak_dbfs"`
}

// Radio is the setting of a sender at which a [Measurement] holds.
type Radio struct {
	FrequencyHz float64 `json:"frequency_hz"`
	GainDB      int     `json:"gain_db"`
	Amp         bool    `json:"amp"`
}

// Facts describes m.
func (m *Measurement) Facts() Facts {
	g, image := &m.model, complex128(m.model.Sender.Image)
	// With Q' = g·(Q·cos φ − I·sin φ), as the channel simulator has it, I's gain over Q's is (1 − j·g·sin φ)/(g·cos φ).
	branch := (1 + image) / (1 - image)
	phaseRad := math.Atan(-imag(branch))
	var radio *Radio
	if g.Radio != nil {
		radio = new(Radio(*g.Radio))
	}
	return Facts{
		ExcessErrorDB: g.ExcessErrorDB, SentHz: g.SentHz, Radio: radio, MeanInputDBFS: flooredDB(g.MeanInput * g.MeanInput),
		Coefficients: g.Coefficients(), Captures: g.Captures, ErrorDB: g.ErrorDB, OutsideErrorDB: g.OutsideErrorDB,
		RateHz: g.RateHz, ExcitedHz: g.ExcitedHz, ViewHz: g.ViewHz,
		PeakInputDBFS: decibel.FromAmplitude(g.PeakInput), LinearInputDBFS: decibel.FromAmplitude(m.unitInput),
		PeakOutputDBFS: decibel.FromAmplitude(cmplx.Abs(m.unitOutput)),
		IQGainDB:       -decibel.FromAmplitude(real(branch) * math.Cos(phaseRad)), IQPhaseDeg: phaseRad * 180 / math.Pi,
		LeakDBFS: 2 * flooredDB(cmplx.Abs(complex128(g.Sender.Leak))),
	}
}

// Delay is how many samples late, at rateHz, the output of [Measurement.Start] comes.
func (m *Measurement) Delay(rateHz float64) int { return m.amplifier().delay(rateHz) }

// Memory implements [Device].
func (m *Measurement) Memory(rateHz float64) int { return m.amplifier().Memory(rateHz) }

// Start implements [Device].
func (m *Measurement) Start(rateHz float64) func(samples []complex64) {
	device := scaledDevice{m.amplifier(), 1 / m.unitInput, complex64(m.unitOutput)}
	amplify := device.start(rateHz, 1)
	return func(samples []complex64) {
		amplify(samples)
		m.model.Receiver.Apply(samples)
	}
}

func (m *Measurement) amplifier() withMemory { return withMemory{runner: m.runner} }

var measurementKind = kind{
	is: func(m Model) bool { return m.Measured != nil },
	name: func(m Model) string {
		return fmt.Sprintf("measured model of %d coefficients", m.Measured.model.Coefficients())
	},
	build: func(m Model) (*Amplifier, error) {
		if m.Measured.runner == nil {
			return nil, errors.New("a Measurement comes from link.Calibrate or ReadMeasurement, and this one is empty")
		}
		a, err := curveAmplifier(m.Measured.curve)
		a.measured, a.device = m.Measured, &scaledDevice{m.Measured.amplifier(), 1, 1}
		return a, err
	},
}
