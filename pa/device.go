package pa

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// Device is an amplifier as it acts on samples. Implement it to put a model of your own, with or
// without memory, wherever a [Model] goes.
//
// Its gain and its saturated output may have any size: a steady tone at the carrier is swept
// through it, from −100 to at most +120 dB on an amplitude of 1, to find them and its static curve.
// That curve must saturate, as a measured one must, and be free of noise.
type Device interface {
	// Start returns the amplifier at rest, for one stream at rateHz. Each call of the result
	// amplifies the stream's next samples in place. Several streams may run at once.
	Start(rateHz float64) func(samples []complex64)
	// Memory is the number of later samples, at rateHz, that an input sample still affects:
	// 0 for a memoryless amplifier.
	Memory(rateHz float64) int
}

var deviceKind = kind{
	is: func(m Model) bool { return m.Device != nil },
	name: func(m Model) string {
		if named, ok := m.Device.(fmt.Stringer); ok {
			return named.String()
		}
		return "your own amplifier"
	},
	build: func(m Model) (*Amplifier, error) {
		curve, err := sweep(m.Device)
		if err != nil {
			return nil, err
		}
		a, err := curveAmplifier(curve)
		a.device = scale(m.Device, curve)
		return a, err
	},
}

// The sweep of a Device.
const (
	sweepRateHz            = 30.72e6
	sweepFromDB, sweepToDB = -100, 120
	leastSweepToDB         = 60 // where it ends if the output has stopped rising
	sweepStepDB            = 0.25
	sweepSpanDB            = 40 // below the input that saturates a linear amplifier, the curve is taken as straight
	sweepTurns             = 8  // phases of the tone, over which a carrier leak and an I/Q image cancel
	maxMemorySamples       = 1 << 14
	saturatedRiseDB        = 0.1 // the most that the output may rise over the sweep's last 10 dB
)

// sweep measures the static curve of d.
func sweep(d Device) ([]Point, error) {
	memory := d.Memory(sweepRateHz)
	if memory < 0 || memory > maxMemorySamples {
		return nil, fmt.Errorf("the amplifier has a memory of %d samples at %g MS/s: it must be 0 to %d", memory, sweepRateHz/1e6, maxMemorySamples)
	}
	amplify, tone := d.Start(sweepRateHz), make([]complex64, memory+1)
	var points []Point
	for inputDB := float64(sweepFromDB); inputDB <= leastSweepToDB || !saturates(points); inputDB += sweepStepDB {
		if inputDB > sweepToDB {
			return nil, fmt.Errorf("the amplifier's output still rises at an input of %d dB, so it has no saturation to back off from: bound its output", sweepToDB)
		}
		var out complex128
		for turn := range sweepTurns {
			phase := cmplx.Rect(1, 2*math.Pi*float64(turn)/sweepTurns)
			for i := range tone {
				tone[i] = complex64(phase * complex(decibel.ToAmplitude(inputDB), 0))
			}
			amplify(tone)
			out += complex128(tone[memory]) / phase / sweepTurns
		}
		// A faint tone may vanish in a converter or a dead zone, below the part that is kept.
		if size := cmplx.Abs(out); !(size < math.Inf(1)) || size == 0 && inputDB == leastSweepToDB {
			return nil, fmt.Errorf("the amplifier turns a steady tone at %g dB into %v: its output must be finite, and not zero", inputDB, out)
		}
		points = append(points, Point{inputDB, decibel.FromAmplitude(cmplx.Abs(out)), cmplx.Phase(out) * 180 / math.Pi})
	}
	top := points[saturationIndex(points)]
	points = points[max(0, slices.IndexFunc(points, func(p Point) bool { return p.OutputDB > top.OutputDB-sweepSpanDB })-1):]
	return points, checkCurve(points, func(i int) string { return fmt.Sprintf("the amplifier at an input of %g dB", points[i].InputDB) })
}

func saturates(points []Point) bool {
	earlier := points[:len(points)-10/sweepStepDB]
	return points[saturationIndex(points)].OutputDB <= earlier[saturationIndex(earlier)].OutputDB+saturatedRiseDB
}

// scaledDevice is a Device in the package's units: a gain of 1, and saturation at 1.
type scaledDevice struct {
	Device
	before float64
	after  complex64
}

func scale(d Device, curve []Point) *scaledDevice {
	first, saturationDB := curve[0], curve[saturationIndex(curve)].OutputDB
	return &scaledDevice{
		Device: d, before: decibel.ToAmplitude(saturationDB - first.gainDB()),
		after: complex64(cmplx.Rect(decibel.ToAmplitude(-saturationDB), -radians(first.PhaseDeg))),
	}
}

// Static reports whether the curve is all there is to the amplifier, so that [Amplifier.Apply]
// and [Amplifier.BackOff] are exact. It is false for one made from a [Device] or a [Measurement].
func (a *Amplifier) Static() bool { return a.device == nil }

// Memory implements [Device].
func (a *Amplifier) Memory(rateHz float64) int {
	if a.Static() {
		return 0
	}
	return a.device.Memory(rateHz)
}

// Start implements [Device], with the input gain.
func (a *Amplifier) Start(rateHz float64) func(samples []complex64) {
	if a.Static() {
		return func(samples []complex64) { a.Apply(samples, samples) }
	}
	return a.device.start(rateHz, a.gain)
}

func (d *scaledDevice) start(rateHz, gain float64) func(samples []complex64) {
	kernels, amplify := vec.On(simd.Best()), d.Start(rateHz)
	return func(samples []complex64) {
		kernels.Scale(samples, samples, float32(gain*d.before))
		amplify(samples)
		kernels.Rotate(samples, samples, d.after)
	}
}

// Trimmed corrects a drive that [Amplifier.AtOBO] has set from the static curve. The amplifier
// that it returns really gives, on these stretches of signal, the output power that the curve
// predicts at a's gain, or comes as near as 6 dB of correction can. A Static one is returned as it is.
func (a *Amplifier) Trimmed(rateHz float64, stretches ...[]complex64) *Amplifier {
	if a.Static() {
		return a
	}
	kernels, work := vec.On(simd.Best()), make([]complex64, 1<<13)
	energy := func(start func() func([]complex64)) (sum float64) {
		for _, stretch := range stretches {
			amplify := start()
			for piece := range slices.Chunk(stretch, len(work)) {
				out := work[:copy(work, piece)]
				amplify(out)
				sum += kernels.Energy(out)
			}
		}
		return sum
	}
	want := energy(func() func([]complex64) { return func(x []complex64) { a.Apply(x, x) } })
	at := func(dB float64) *Amplifier { return a.WithGain(a.gain * decibel.ToAmplitude(dB)) }
	missDB := func(dB float64) float64 {
		return decibel.FromPower(energy(func() func([]complex64) { return at(dB).Start(rateHz) }) / want)
	}
	// Secant steps, from the slope of a linear amplifier.
	const mostDB, closeDB, mostSteps = 6, 0.001, 8
	trimDB, miss, slope := 0.0, missDB(0), 1.0
	for step := 0; step < mostSteps && math.Abs(miss) > closeDB && slope > 0; step++ {
		nextDB := min(max(trimDB-miss/slope, -mostDB), mostDB)
		next := missDB(nextDB)
		trimDB, miss, slope = nextDB, next, (next-miss)/(nextDB-trimDB)
	}
	return at(trimDB)
}
