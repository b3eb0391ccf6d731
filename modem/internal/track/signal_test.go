package track

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// The numerology of LTE at 1.4 MHz.
const (
	fftSize     = 128
	slotLength  = 960
	subframeLen = 2 * slotLength
	subcarriers = 72
)

// echo is one path of a channel.
type echo struct {
	delay float64
	gain  complex128
}

// scene is an OFDM signal and what befalls it. Each sample is summed by formula at its own
// instant, so a delay or a clock offset needs no resampler, and nothing of the product is used.
type scene struct {
	firstBin, firstNumber, subframes int
	start, cfo, drift                float64
	echoes                           []echo     // after a direct path of gain 1
	snr                              float64    // on a subcarrier of the direct path; 0 for no noise
	dc, leak                         complex128 // a subcarrier has amplitude 1
}

// qpsk is a seeded row of resource elements.
func qpsk(seed, stream int) []complex64 {
	random, row := rand.New(rand.NewPCG(uint64(seed), uint64(stream))), make([]complex64, subcarriers)
	for k := range row {
		row[k] = complex64(cmplx.Rect(1, math.Pi/2*(float64(random.IntN(4))+0.5)))
	}
	return row
}

func (s scene) layout() *Layout {
	l := &Layout{
		Size: fftSize, CPLengths: []int{10, 9, 9, 9, 9, 9, 9}, ReferenceSymbol: 3, Slots: 2, Period: 10,
		FirstBin: s.firstBin, HalfShift: true, MaxCFO: 4,
		Reference: func(slot int) []complex64 { return qpsk(slot, 0) },
	}
	for range subcarriers {
		l.Power = append(l.Power, 1)
	}
	return l
}

// sent is the resource elements of a symbol, counted from the first of the signal.
func (s scene) sent(symbol int) []complex64 {
	if symbol%7 == 3 {
		return qpsk((2*s.firstNumber+symbol/7)%20, 0)
	}
	return qpsk(symbol, 1)
}

// frequency is that of subcarrier k, in bins.
func (s scene) frequency(k int) float64 { return float64(s.firstBin+k) + 0.5 }

// startOf is when a subframe arrives by the direct path.
func (s scene) startOf(subframe int) float64 {
	return s.start + float64(subframe*subframeLen)*(1+s.drift)
}

// baseband is the formula of TS 36.211 5.6 at time t of the sender's clock.
func (s scene) baseband(rows [][]complex64, t float64) complex128 {
	slot := math.Floor(t / slotLength)
	t -= slot * slotLength
	inSlot := max(math.Floor((t-1)/137), 0) // the first symbol is one sample longer
	symbol := int(7*slot + inSlot)
	if symbol < 0 || symbol >= len(rows) {
		return 0
	}
	radians := 2 * math.Pi * (t - 10 - 137*inSlot) / fftSize
	var sum complex128
	for k, step := subcarriers-1, cmplx.Rect(1, radians); k >= 0; k-- {
		sum = sum*step + complex128(rows[symbol][k])
	}
	return sum * cmplx.Rect(1, radians*s.frequency(0))
}

// span is the signal as received, with room for a search to either side.
func (s scene) span() Span {
	var rows [][]complex64
	for symbol := range 14 * s.subframes {
		rows = append(rows, s.sent(symbol))
	}
	random := rand.New(rand.NewPCG(1, 2))
	span := Span{First: -subframeLen, Samples: make([]complex64, (s.subframes+5)*subframeLen)}
	for i := range span.Samples {
		n := float64(span.First) + float64(i)
		t := (n - s.start) / (1 + s.drift)
		x := s.baseband(rows, t) + s.leak
		for _, e := range s.echoes {
			x += e.gain * s.baseband(rows, t-e.delay)
		}
		x = x*cmplx.Rect(1, 2*math.Pi*s.cfo*n/fftSize) + s.dc
		if s.snr > 0 {
			x += gaussian(random, fftSize/s.snr)
		}
		span.Samples[i] = complex64(x)
	}
	return span
}

func gaussian(random *rand.Rand, variance float64) complex128 {
	return complex(random.NormFloat64(), random.NormFloat64()) * complex(math.Sqrt(variance/2), 0)
}

// rough is the first subframe's state as acquisition might give it: a little off in time and frequency.
func (s scene) rough(l *Layout) Sync {
	state := Sync{Start: s.start + 1.7, Number: s.firstNumber, cfo: s.cfo + 0.02}
	l.resetCovariance(&state)
	return state
}

// misfit is the power of what is left of got after the best complex multiple of want, over that multiple's.
func misfit(got []complex64, want func(i int) complex128) float64 {
	var cross complex128
	var gotEnergy, wantEnergy float64
	for i, g := range got {
		cross += complex128(g) * cmplx.Conj(want(i))
		gotEnergy, wantEnergy = gotEnergy+norm(complex128(g)), wantEnergy+norm(want(i))
	}
	return gotEnergy*wantEnergy/norm(cross) - 1
}

// elementMisfit holds the resource elements of the subframe last demodulated against those sent.
func (s scene) elementMisfit(d *Demodulator, subframe int) float64 {
	var sent []complex64
	for symbol := range 14 {
		sent = append(sent, s.sent(14*subframe+symbol)...)
	}
	return misfit(d.Elements, func(i int) complex128 { return complex128(sent[i]) })
}
