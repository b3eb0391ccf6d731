package identify

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"sort"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/pa"
)

const (
	// Knots are about 1 dB apart, and at least this share of the RMS.
	knotStep, leastKnotStep = 0.11, 0.16
	reach                   = 4 // knots under one piece of the curve
	// The knots leave this share of the samples below them, and this one above.
	shareBelow, shareAbove = 0.03, 0.001
	leastAbove             = 50 // samples
	// The Rapp fit continues the curve until it is this close to saturation, or this far up.
	saturatedDB, mostExtensionDB = 0.01, 30
)

// Curve is an amplifier's measured curve and the Rapp model that fits it best. Levels are
// in dB of each recording's full scale.
type Curve struct {
	// Points from Measured on lie beyond the signal's peaks, and follow the Rapp model.
	Points   []pa.Point
	Measured int

	Rapp pa.Model
	// The Rapp model's amplitudes of 1: its input and its saturated output.
	UnitInputDB, SaturationDB float64

	OBODB float64 // of the capture, from the Rapp model's saturation
	// What each model leaves unexplained, noise included, over the capture's power.
	CurveErrorDB, RappErrorDB float64
}

// normal holds the least-squares problem for the output at each knot: the error of
// outputs v is energy − 2·Re(v·conj(cross)) + v·gram·conj(v).
type normal struct {
	knots  []float64 // input amplitudes
	gram   *mat.SymDense
	cross  []complex128
	energy float64
}

// Fit finds the curve. Only frequencies within band, in turns a sample, are compared, so
// a capture that is narrower than the distortion does not flatten the result.
func (p *Pair) Fit(band float64) (Curve, error) {
	levels := pa.NewCCDF(0)
	for _, m := range p.blocks {
		levels.Write(p.sent[m.start:][:block])
	}
	knots := placeKnots(levels)
	if len(knots) < reach {
		return Curve{}, errors.New("the reference's envelope hardly varies, so it shows one point of the curve only: " +
			"send a signal with high peaks, such as untreated OFDM")
	}
	n := p.accumulate(knots, band)
	outputs, err := n.solve()
	if err != nil {
		return Curve{}, err
	}
	c := Curve{Measured: len(knots), CurveErrorDB: n.errorDB(outputs)}
	for i, v := range outputs {
		c.Points = append(c.Points, pa.Point{
			InputDB: decibel.FromAmplitude(knots[i]), OutputDB: decibel.FromAmplitude(cmplx.Abs(v)), PhaseDeg: degrees(cmplx.Phase(v / outputs[0])),
		})
	}
	amp, err := n.fitRapp(&c, outputs)
	if err != nil {
		return Curve{}, err
	}
	_, c.OBODB = amp.BackOff(levels)
	c.extend(amp)
	return c, nil
}

func degrees(radians float64) float64 { return radians * 180 / math.Pi }

// placeKnots returns rising input amplitudes that span the signal's. Those near zero carry
// little energy, so they are further apart in dB.
func placeKnots(levels *pa.CCDF) []float64 {
	rms := math.Sqrt(levels.MeanPower())
	exceeded := func(share float64) float64 { return rms * decibel.ToAmplitude(levels.LevelDB(share)) }
	var knots []float64
	lowest := max(exceeded(1-shareBelow), leastKnotStep*rms)
	for at := exceeded(max(shareAbove, leastAbove/float64(levels.Samples()))); at >= lowest; at -= max(knotStep*at, leastKnotStep*rms) {
		knots = append(knots, at)
	}
	slices.Reverse(knots)
	return knots
}

// interpolation returns the weights of the cubic through the nodes round x, from first on.
// Past the last node the curve goes straight on.
func interpolation(nodes []float64, x float64) (first int, weights [reach]float64) {
	first = min(max(sort.SearchFloat64s(nodes, x)-reach/2, 0), len(nodes)-reach)
	near := nodes[first:][:reach]
	if beyond := (x - near[reach-1]) / (near[reach-1] - near[reach-2]); beyond > 0 {
		weights[reach-2], weights[reach-1] = -beyond, 1+beyond
		return first, weights
	}
	for j, node := range near {
		weights[j] = 1
		for _, other := range near {
			if other != node {
				weights[j] *= (x - other) / (node - other)
			}
		}
	}
	return first, weights
}

// accumulate models the output as cubic between the knots, and as passing through zero.
func (p *Pair) accumulate(knots []float64, band float64) *normal {
	n := &normal{knots: knots, gram: mat.NewSymDense(len(knots), nil), cross: make([]complex128, len(knots))}
	nodes := append([]float64{0}, knots...)
	parts := make([][]complex64, len(knots)) // the output that each knot contributes
	for k := range parts {
		parts[k] = make([]complex64, block)
	}
	inBand := func(dst, src []complex64) {
		p.spectrum(dst, src)
		if kept := int(band * block); kept < block/2 {
			clear(dst[kept+1 : block-kept])
		}
	}
	for _, m := range p.blocks {
		for _, part := range parts {
			clear(part)
		}
		for i, v := range p.sent[m.start:][:block] {
			size := max(math.Sqrt(float64(vec.Norm(v))), 1e-30)
			first, weights := interpolation(nodes, size)
			for j, weight := range weights {
				if k := first + j - 1; k >= 0 {
					parts[k][i] = vec.Scaled(v, float32(weight/size))
				}
			}
		}
		inBand(p.a, p.capture[m.start:])
		p.kernels.Rotate(p.a, p.a, m.turn)
		n.energy += p.kernels.Energy(p.a)
		for k, part := range parts {
			inBand(part, part)
			n.cross[k] += p.kernels.Dot(p.a, part)
			for j, other := range parts[:k+1] {
				n.gram.SetSym(j, k, n.gram.At(j, k)+real(p.kernels.Dot(part, other)))
			}
		}
	}
	return n
}

func (n *normal) solve() ([]complex128, error) {
	sides := mat.NewDense(len(n.cross), 2, nil)
	for k, v := range n.cross {
		sides.SetRow(k, []float64{real(v), imag(v)})
	}
	var solution mat.Dense
	if err := solution.Solve(n.gram, sides); err != nil {
		return nil, errors.New("the reference leaves some levels unvisited: send a signal with a noise-like envelope, such as untreated OFDM")
	}
	outputs := make([]complex128, len(n.cross))
	for k := range outputs {
		outputs[k] = complex(solution.At(k, 0), solution.At(k, 1))
	}
	return outputs, nil
}

// project returns the factor that brings outputs closest to the capture, and the share of
// the capture's energy that is then left over.
func (n *normal) project(outputs []complex128) (factor complex128, left float64) {
	var along complex128
	var energy float64
	for k, v := range outputs {
		along += n.cross[k] * cmplx.Conj(v)
		for j, w := range outputs {
			energy += n.gram.At(j, k) * real(v*cmplx.Conj(w))
		}
	}
	factor = along / complex(energy, 0)
	return factor, 1 - real(factor*cmplx.Conj(along))/n.energy
}

func (n *normal) errorDB(outputs []complex128) float64 {
	_, left := n.project(outputs)
	return decibel.FromPower(max(left, 1e-7)) // float32 resolves no less
}

// fitRapp fills in c's Rapp model, and returns its amplifier at the capture's drive.
func (n *normal) fitRapp(c *Curve, measured []complex128) (*pa.Amplifier, error) {
	top := len(n.knots) - 1
	build := func(x []float64) (pa.Model, *pa.Amplifier, []complex128, error) {
		model := pa.Model{Smoothness: math.Exp(x[1]), PhaseDeg: degrees(x[2])}
		amp, err := pa.NewAmplifier(model)
		if err != nil {
			return model, nil, nil, err
		}
		amp = amp.WithGain(math.Exp(x[0]) / n.knots[top])
		outputs := make([]complex128, len(n.knots))
		for k, in := range n.knots {
			outputs[k] = cmplx.Rect(amp.Output(in * amp.Gain()))
		}
		return model, amp, outputs, nil
	}
	cost := func(x []float64) float64 {
		_, _, outputs, err := build(x)
		if err != nil {
			return math.Inf(1)
		}
		_, left := n.project(outputs)
		return left
	}
	// Start as if the highest knot were saturated.
	drive := cmplx.Abs(measured[0]/measured[top]) * n.knots[top] / n.knots[0]
	result, err := optimize.Minimize(optimize.Problem{Func: cost}, []float64{math.Log(drive), math.Log(2), 0},
		&optimize.Settings{Converger: &optimize.FunctionConverge{Absolute: 1e-13, Iterations: 60}, FuncEvaluations: 5000},
		&optimize.NelderMead{SimplexSize: 0.2})
	if err != nil {
		return nil, errNoMatch
	}
	model, amp, outputs, err := build(result.X)
	if err != nil {
		return nil, err
	}
	factor, _ := n.project(outputs)
	c.Rapp = pa.Model{Smoothness: math.Round(model.Smoothness*100) / 100, PhaseDeg: math.Floor(model.PhaseDeg*10+0.5) / 10}
	c.UnitInputDB, c.SaturationDB, c.RappErrorDB = -decibel.FromAmplitude(amp.Gain()), decibel.FromAmplitude(cmplx.Abs(factor)), n.errorDB(outputs)
	return amp, nil
}

// extend continues the curve to saturation in the Rapp model's shape, since a curve's
// highest output is what back-off is counted from.
func (c *Curve) extend(amp *pa.Amplifier) {
	last := c.Points[len(c.Points)-1]
	at := func(inputDB float64) (outDB, phaseDeg float64) {
		out, phase := amp.Output(decibel.ToAmplitude(inputDB - c.UnitInputDB))
		return decibel.FromAmplitude(out), degrees(phase)
	}
	fromDB, fromDeg := at(last.InputDB)
	// An amplifier may flatten sooner or later than its fit: scale the tail as the last points run.
	before := c.Points[len(c.Points)-3]
	beforeDB, beforeDeg := at(before.InputDB)
	scale := func(measured, fitted float64) float64 {
		if fitted == 0 {
			return 0
		}
		return min(max(measured/fitted, 0), 2)
	}
	rise, turn := scale(last.OutputDB-before.OutputDB, fromDB-beforeDB), scale(last.PhaseDeg-before.PhaseDeg, fromDeg-beforeDeg)
	for up, outDB := 1.0, fromDB; up <= mostExtensionDB && rise*outDB < -saturatedDB; up++ {
		var deg float64
		outDB, deg = at(last.InputDB + up)
		c.Points = append(c.Points, pa.Point{
			InputDB: last.InputDB + up, OutputDB: last.OutputDB + rise*(outDB-fromDB), PhaseDeg: last.PhaseDeg + turn*(deg-fromDeg),
		})
	}
}
