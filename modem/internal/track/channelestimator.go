package track

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// channelEstimator estimates the channel on every resource element, and the noise
// variance, from the least-squares estimates on the pilots.
//
// In time it fits a polynomial over the slots. In frequency it is a DFT-based estimator:
// it takes each of the polynomial's terms to the delay domain and weights each tap by
// how far it stands above the noise. That is a Wiener filter for the power delay profile
// at hand, which keeps one tap of a flat channel and many of a dispersive one. The pilots
// are mirrored first, as in a DCT, since a plain DFT would join the band's unlike edges
// and smear every path.
type channelEstimator struct {
	delaySpread float64 // the last channel's RMS delay spread about the timing, in FFT lengths

	pilots           *pilots
	vec              vec.Kernels
	forward, inverse *fft.Plan

	near               int         // taps that a path within the CP can reach
	atSlots, atSymbols [][]float32 // by term: its value at each slot, and at each symbol
	taps               [][]complex64
	power, capped      []float32 // by tap; capped has clusterReach zeros at each end
	gains, meanGains   []float32 // by tap, up to the last that may be kept
	wide, base         []complex64
	terms              [][]complex64 // by term, then by bin
	kept               []int         // the degrees of the terms in use
	tapered            bool
	hops               bool   // each term is one slot's channel
	taper              *taper // nil if the pilots are all as strong
}

// Thresholds on a tap's power, in units of the noise variance. Higher ones let less noise
// into the estimate, and lose more of the weak paths.
const (
	nearThreshold    = 3   // for a tap within the CP that has no strong neighbours
	farThreshold     = 10  // for a tap beyond the CP, where a path is unlikely
	clusterThreshold = 1.5 // for the mean of a tap's neighbourhood,
	clusterCap       = 5   // in which none counts for more than this
	clusterReach     = 3   // taps to each side in a neighbourhood
)

// maxTerms allows a cubic in time. More terms follow faster fading, and average less noise.
const maxTerms = 4

func newChannelEstimator(l *Layout, p *pilots, path simd.Path) *channelEstimator {
	e := &channelEstimator{
		pilots: p, taper: newTaper(p), vec: vec.On(path),
		forward: fft.New(2*p.count, path), inverse: fft.New(2*p.count*p.stride, path),
		near:  min(2*p.count*p.stride*l.shortestCP()/l.Size+2, (3*p.count+3)/4, p.count-1),
		power: make([]float32, p.count), gains: make([]float32, p.count), meanGains: make([]float32, p.count),
		wide: make([]complex64, 2*p.count*p.stride), base: make([]complex64, len(l.Power)),
	}
	e.capped = make([]float32, e.near+2*clusterReach)
	for _, gain := range p.untaper {
		e.tapered = e.tapered || math.Abs(float64(gain)-1) > 1e-4
	}
	basis := polynomials(l, min(l.Slots, maxTerms))
	if e.hops = l.Hop != 0; e.hops {
		basis = slotSteps(l)
	}
	e.kept = make([]int, len(basis))
	for _, values := range basis {
		symbols, slots := make([]float32, len(values)), make([]float32, l.Slots)
		for symbol, value := range values {
			symbols[symbol] = float32(value)
		}
		for slot := range slots {
			slots[slot] = symbols[l.referenceOf(slot)]
		}
		e.atSymbols, e.atSlots = append(e.atSymbols, symbols), append(e.atSlots, slots)
		e.taps, e.terms = append(e.taps, make([]complex64, 2*p.count)), append(e.terms, make([]complex64, len(l.Power)))
	}
	return e
}

// polynomials gives, at every symbol, the first n polynomials that are
// orthonormal over the reference symbols.
func polynomials(l *Layout, n int) [][]float64 {
	inner := func(a, b []float64) (sum float64) {
		for slot := range l.Slots {
			sum += a[l.referenceOf(slot)] * b[l.referenceOf(slot)]
		}
		return sum
	}
	var basis [][]float64
	for degree := range n {
		next := make([]float64, l.Symbols())
		for symbol := range next {
			next[symbol] = math.Pow(float64(2*symbol)/float64(len(next))-1, float64(degree))
		}
		for _, lower := range basis {
			part := inner(next, lower)
			for symbol := range next {
				next[symbol] -= part * lower[symbol]
			}
		}
		length := math.Sqrt(inner(next, next))
		for symbol := range next {
			next[symbol] /= length
		}
		basis = append(basis, next)
	}
	return basis
}

// slotSteps gives, at every symbol, a function for each slot that is 1 in it and 0 elsewhere.
func slotSteps(l *Layout) (basis [][]float64) {
	for slot := range l.Slots {
		step := make([]float64, l.Symbols())
		for symbol := range l.CPLengths {
			step[slot*len(l.CPLengths)+symbol] = 1
		}
		basis = append(basis, step)
	}
	return basis
}

// estimate fills channel from raw, the least-squares estimates of each slot.
func (e *channelEstimator) estimate(channel []complex64, raw [][]complex64) Quality {
	q := e.transform(raw)
	if q.Score == 0 {
		return q
	}
	kept := e.kept[:0]
	for degree, taps := range e.taps {
		if !e.wienerGains(taps, degree, q.NoiseVariance) {
			continue
		}
		e.interpolate(e.terms[degree], taps)
		if kept = append(kept, degree); e.taper != nil {
			e.taper.restore(e.terms[degree], degree, e.gains[0])
		}
	}
	e.sum(channel, kept[1:])
	return q
}

// sum sets each row of channel from the first term and those of these degrees.
func (e *channelEstimator) sum(channel []complex64, degrees []int) {
	for symbol, weight := range e.atSymbols[0] {
		if symbol == 0 || weight != e.atSymbols[0][symbol-1] {
			e.vec.Scale(e.base, e.terms[0], weight)
		}
		row, sum := channel[symbol*len(e.base):], e.base
		if len(degrees) == 0 {
			copy(row, sum)
		}
		for _, degree := range degrees {
			e.vec.AddScaled(row, sum, e.terms[degree], e.atSymbols[degree][symbol])
			sum = row[:len(sum)]
		}
	}
}

// transform fills taps, and estimates the noise variance from delays that no path has.
func (e *channelEstimator) transform(raw [][]complex64) Quality {
	n := e.pilots.count
	far := max(e.near, n/2)
	var total, near, noise float64
	for _, row := range raw {
		total += e.vec.Energy(row)
	}
	for degree, taps := range e.taps {
		half := e.wide[:n]
		e.vec.Scale(half, raw[0], e.atSlots[degree][0])
		for slot := 1; slot < len(raw); slot++ {
			e.vec.AddScaled(half, half, raw[slot], e.atSlots[degree][slot])
		}
		if e.taper != nil {
			e.taper.flatten(half, degree)
		}
		e.toDelays(taps)
		// Mirroring gives tap 0 twice the weight of the others.
		near += (e.vec.Energy(taps[:e.near]) - float64(vec.Norm(taps[0]))/2) / float64(2*n)
		noise += e.vec.Energy(taps[far:n]) / float64(2*n)
	}
	values, noiseTaps := len(raw)*n, float64(len(e.taps)*(n-far))
	if !(total > 1e-20 && total < 1e20) {
		return Quality{}
	}
	noise = max(noise/noiseTaps, 1e-9*total/float64(values))
	flat := float64(vec.Norm(e.taps[0][0])) / float64(4*n)
	return Quality{
		Score: max(detectionScore(flat/total, 1/float64(values), values),
			detectionScore(near/total, float64(len(e.taps)*e.near)/float64(values), values)),
		NoiseVariance: noise,
		// The mean of 1/noise, estimated from k taps, is too high by k/(k−1).
		SNR: max(total/float64(values)/noise*max(noiseTaps-1, 1)/noiseTaps-1, 1e-3),
	}
}

// toDelays sets taps from the value for each pilot that wide begins with.
func (e *channelEstimator) toDelays(taps []complex64) {
	n := e.pilots.count
	half, image := e.wide[:n], e.wide[n:2*n]
	for i, j := 0, n-1; i <= j; i, j = i+1, j-1 {
		image[i], image[j] = half[j], half[i]
	}
	e.forward.Forward(taps, e.wide)
}

// longDelays is the taps of one slot's estimates that no path within the CP reaches. They are valid until the next call.
func (e *channelEstimator) longDelays(raw []complex64) []complex64 {
	n, taps := len(raw), e.taps[0]
	copy(e.wide, raw)
	e.toDelays(taps)
	return taps[e.near:n]
}

// wienerGains sets gains for the taps of one term and reports whether any is kept. A
// higher term gets no more gain than the mean has, since only a path that is there can vary.
func (e *channelEstimator) wienerGains(taps []complex64, degree int, noise float64) (kept bool) {
	n, unit := e.pilots.count, float32(noise)*float32(2*e.pilots.count)
	// Far taps are seldom kept, so they are seldom looked at.
	e.gains = e.gains[:max(e.near, 1)]
	if e.vec.PeakPower(taps[e.near:n]) > farThreshold*unit {
		e.gains = e.gains[:n]
	}
	e.vec.Power(e.power, taps[:min(len(e.gains)+clusterReach, n)])
	e.power[0] /= 2
	clear(e.gains)
	e.nearGains(unit)
	for i := e.near; i < len(e.gains); i++ {
		if power := e.power[i]; power > farThreshold*unit {
			e.gains[i] = 1 - farThreshold*unit/power
		}
	}
	if degree == 0 || e.hops {
		e.gains[0] = 1
		e.meanGains = append(e.meanGains[:0], e.gains...)
		e.measureDelaySpread()
		return true
	}
	e.gains = e.gains[:min(len(e.gains), len(e.meanGains))]
	for i, gain := range e.gains {
		if gain > 0 && e.meanGains[i] < gain {
			e.gains[i] = e.meanGains[i]
		}
		kept = kept || e.gains[i] > 0
	}
	return kept
}

// nearGains sets the gains of the taps within the CP. unit is the power that noise gives a tap.
func (e *channelEstimator) nearGains(unit float32) {
	n, most := e.pilots.count, math.Float32bits(clusterCap*unit)
	for i, power := range e.power[:min(e.near+clusterReach, n)] {
		// Positive floats order as their bits do, and those need no branch.
		e.capped[clusterReach+i] = math.Float32frombits(min(math.Float32bits(power), most))
	}
	for i, power := range e.power[:e.near] {
		around := (*[2*clusterReach + 1]float32)(e.capped[i:])
		sum := around[0] + around[1] + around[2] + (around[3] + around[4] + around[5] + around[6])
		floor := clusterThreshold * unit * float32(min(i+clusterReach+1, n)-max(i-clusterReach, 0))
		if power > nearThreshold*unit || sum > floor {
			// The tiny terms keep an exact zero from dividing.
			e.gains[i] = max(0, 1-nearThreshold*unit/(power+1e-30), 1-floor/(sum+1e-30))
		}
	}
}

func (e *channelEstimator) measureDelaySpread() {
	var total, moment float32
	for i, gain := range e.gains[:e.near] {
		total += gain * e.power[i]
		moment += gain * e.power[i] * float32(i*i)
	}
	e.delaySpread = math.Sqrt(float64(moment)/(float64(total)+1e-30)) / float64(len(e.wide))
}

// interpolate takes the weighted taps back to every bin of the allocation.
func (e *channelEstimator) interpolate(term, taps []complex64) {
	n, size := e.pilots.count, len(e.wide)
	clear(e.wide)
	for i, gain := range e.gains {
		if gain > 0 {
			gain /= float32(2 * n)
			e.wide[i] = vec.Scaled(taps[i], gain)
			e.wide[(size-i)%size] = vec.Scaled(taps[(2*n-i)%(2*n)], gain)
		}
	}
	e.inverse.Inverse(e.wide, e.wide)
	for bin, from := 0, (size-e.pilots.first%size)%size; bin < len(term); from = 0 {
		bin += copy(term[bin:], e.wide[from:])
	}
	if e.tapered {
		e.vec.MulReal(term, term, e.pilots.untaper)
	}
}
