package identify

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/window"
	"gonum.org/v1/gonum/stat"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/nco"
	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

const (
	// block is the length over which timing and phase are taken as steady.
	block = 1 << 12
	// lagReach is how far a block may lie from its expected place: 100 ppm across a stretch.
	lagReach = 128
	// leastCorrelation is the correlation under which a block is not of the signal that was sent.
	leastCorrelation = 0.5
)

var errNoMatch = errors.New("the capture does not match the reference: check that it is of this very signal, " +
	"that both rates are right, that it is 0.2 ms or longer, and that it stands above the noise")

// Pair is a capture and what was sent, sample for sample.
type Pair struct {
	// The capture's sample 0 is the stream's sample Lag, and each of its samples lasts
	// 1+Drift of the stream's. Offset is its frequency offset in turns a sample.
	Lag, Drift, Offset float64
	// Mirrored says that the capture had I and Q swapped, which has been undone.
	Mirrored bool

	sent, capture []complex64
	blocks        []match     // those that agree
	mean          complex128  // that was removed from the capture, before its offset
	stream        []complex64 // what sent is read from
	streamAt      int64

	plan    *fft.Plan
	kernels vec.Kernels
	taper   []float32
	a, b    []complex64
}

// match is how one block of the capture lies against what was sent.
type match struct {
	start            int
	lag, correlation float64
	turn             complex64 // brings the capture to the phase of what was sent
}

// Align ends the stream, and lines the capture up with it.
func (l *Locator) Align() (*Pair, error) {
	for len(l.window) > 0 {
		l.search()
	}
	// A real signal is its own mirror image, so a tie must not count.
	found, mirrored := l.upright, l.mirrored.best > 2*l.upright.best
	if mirrored {
		found, l.mean = l.mirrored, cmplx.Conj(l.mean)
		conjugate(l.capture)
	}
	if found.best == 0 {
		return nil, errNoMatch
	}
	p := &Pair{
		Lag: float64(found.sentAt) + float64(found.lag), Mirrored: mirrored, stream: found.sent, streamAt: found.sentAt,
		capture: l.capture, mean: l.mean, plan: fft.New(block, simd.Best()), kernels: vec.On(simd.Best()),
		a: make([]complex64, block), b: make([]complex64, block),
	}
	for _, w := range window.NewValues(window.Tukey{Alpha: 0.25}.Transform, block) {
		p.taper = append(p.taper, float32(w))
	}
	if err := p.place(p.Lag, p.Drift); err != nil {
		return nil, err
	}
	// Timing first, in a way that a frequency offset does not disturb; then both, finely.
	p.follow(p.matches(turns(l.work, p.sent), turns(l.spectrum, p.capture)), 0)
	if err := p.place(p.Lag, p.Drift); err != nil {
		return nil, err
	}
	p.removeOffset(l.plan, l.work)
	for range 2 {
		p.follow(p.matches(p.sent, p.capture), leastCorrelation)
		if err := p.place(p.Lag, p.Drift); err != nil {
			return nil, err
		}
	}
	if p.blocks = agreeing(p.matches(p.sent, p.capture), leastCorrelation); len(p.blocks) == 0 {
		return nil, errNoMatch
	}
	return p, nil
}

// place reads what was sent at the capture's instants.
func (p *Pair) place(lag, drift float64) error {
	const unitHz = 1e6
	lag -= float64(p.streamAt)
	start := int(math.Ceil(lag))
	r, err := resample.New(resample.Spec{
		InHz: unitHz * (1 + drift), OutHz: unitHz, PassHz: 0.47 * unitHz, AttenuationDB: 80, DelaySamples: float64(start) - lag,
	}, simd.Best())
	if err != nil || math.Abs(lag) > 4*Stretch || math.Abs(drift) > 0.1 {
		return errNoMatch
	}
	in := make([]complex64, int(float64(len(p.capture))*(1+drift))+block)
	copy(in[min(max(-start, 0), len(in)):], p.stream[min(max(start, 0), len(p.stream)):])
	if drift == 0 && float64(start) == lag { // no filter, which would touch the band's ends
		p.sent = in[:len(p.capture)]
		return nil
	}
	p.sent = slices.Grow(p.sent[:0], r.MaxOut(len(in)))[:r.MaxOut(len(in))]
	r.Process(p.sent, in)
	p.sent = p.sent[:len(p.capture)]
	return nil
}

func (p *Pair) spectrum(dst, src []complex64) {
	p.kernels.MulReal(dst, src[:block], p.taper)
	p.plan.Forward(dst, dst)
}

func (p *Pair) matches(sent, capture []complex64) []match {
	var all []match
	for start := 0; start+block <= len(capture); start += block {
		p.spectrum(p.a, sent[start:])
		p.spectrum(p.b, capture[start:])
		scale := math.Sqrt(p.kernels.Energy(p.a) * p.kernels.Energy(p.b))
		p.kernels.MulConj(p.a, p.a, p.b)
		p.plan.Inverse(p.a, p.a)
		near := append(append(p.b[:0], p.a[block-lagReach:]...), p.a[:lagReach]...)
		i := 1 + peak(near[1:len(near)-1])
		size := func(i int) float64 { return cmplx.Abs(complex128(near[i])) }
		if bend := 2*size(i) - size(i-1) - size(i+1); bend > 0 && size(i) >= max(size(i-1), size(i+1)) {
			all = append(all, match{
				start: start, lag: float64(i-lagReach) + (size(i+1)-size(i-1))/(2*bend), correlation: size(i) / scale,
				turn: complex64(cmplx.Rect(1, cmplx.Phase(complex128(p.a[0])))),
			})
		}
	}
	return all
}

// agreeing drops the blocks that match far worse than the best: silence, gaps and edges.
func agreeing(all []match, least float64) []match {
	for _, m := range all {
		least = max(least, 0.8*m.correlation)
	}
	return slices.DeleteFunc(all, func(m match) bool { return !(m.correlation >= least) })
}

// follow corrects Lag and Drift by the straight line through the blocks' lags.
func (p *Pair) follow(all []match, least float64) {
	var places, lags []float64
	for _, m := range agreeing(all, least) {
		places, lags = append(places, float64(m.start+block/2)), append(lags, m.lag)
	}
	switch {
	case len(lags) >= 4:
		lag, drift := stat.LinearRegression(places, lags, nil, false)
		p.Lag, p.Drift = p.Lag+lag, p.Drift+drift
	case len(lags) > 0:
		p.Lag += stat.Mean(lags, nil)
	}
}

// removeOffset finds the frequency at which the capture turns against what was sent.
func (p *Pair) removeOffset(plan *fft.Plan, work []complex64) {
	clear(work)
	p.kernels.MulConj(work, p.capture, p.sent)
	plan.Forward(work, work)
	i, n := peak(work), len(work)
	size := func(i int) float64 { return cmplx.Abs(complex128(work[(i+n)%n])) }
	between := (size(i+1) - size(i-1)) / (2 * max(2*size(i)-size(i-1)-size(i+1), 1e-300))
	p.Offset = math.Remainder((float64(i)+between)/float64(n), 1)
	nco.New(-p.Offset, 1, simd.Best()).Mix(p.capture, p.capture)
}

// Snippet is the length of capture that [Holds] takes.
const Snippet = 8 * block

// Holds reports whether a snippet of capture is, nearly throughout, of what was sent. It spoils the snippet.
func Holds(snippet []complex64, sent ...[]complex64) bool {
	l := NewLocator(snippet)
	for _, samples := range sent {
		l.Write(samples)
	}
	p, err := l.Align()
	return err == nil && 4*len(p.blocks) >= 3*Snippet/block
}
