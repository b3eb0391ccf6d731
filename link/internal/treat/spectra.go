package treat

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/residual"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/crest"
)

// spectra compares two aligned streams, frequency by frequency. Its segments overlap by half under
// the Vorbis window, whose squares sum to one, so every sample counts alike.
type spectra struct {
	crest.Bands
	vec    vec.Kernels
	plan   *fft.Plan
	window []float32

	held, work [2][]complex64
	powers     [2][]float32
	cells      []residual.Sums // from −rate/2
}

// group is the bins to a cell.
const group = 4

// newSpectra has cells about cellHz wide if mostSamples allow a segment so long.
func newSpectra(b crest.Bands, cellHz float64, mostSamples int) *spectra {
	size := 256
	for float64(size/group)*cellHz < b.RateHz && 2*size <= mostSamples {
		size *= 2
	}
	s := &spectra{
		Bands: b, vec: vec.On(simd.Best()), plan: fft.New(size, simd.Best()), window: make([]float32, size),
		cells: make([]residual.Sums, size/group),
	}
	for i := range s.window {
		sine := math.Sin(math.Pi * (float64(i) + 0.5) / float64(size))
		s.window[i] = float32(math.Sin(math.Pi/2*sine*sine) / float64(size) * float64(1-i%2*2)) // the signs put 0 Hz in the middle
	}
	for i := range s.held {
		s.held[i], s.work[i], s.powers[i] = make([]complex64, 0, size), make([]complex64, size), make([]float32, size)
	}
	return s
}

func (s *spectra) reset() {
	clear(s.cells)
	s.held[0], s.held[1] = s.held[0][:0], s.held[1][:0]
}

// write takes the next samples of both streams, as many of each.
func (s *spectra) write(got, want []complex64) {
	for size := len(s.window); len(got) > 0; {
		n := min(len(got), size-len(s.held[0]))
		s.held[0], s.held[1] = append(s.held[0], got[:n]...), append(s.held[1], want[:n]...)
		if got, want = got[n:], want[n:]; len(s.held[0]) < size {
			return
		}
		for i, held := range s.held {
			s.vec.MulReal(s.work[i], held, s.window)
			s.plan.Forward(s.work[i], s.work[i])
			s.held[i] = held[:copy(held, held[size/2:])]
		}
		s.add(s.work[0], s.work[1])
	}
}

func (s *spectra) add(got, want []complex64) {
	s.vec.Power(s.powers[0], got)
	s.vec.Power(s.powers[1], want)
	s.vec.MulConj(got, got, want)
	for i := range s.cells {
		g, w, x := (*[group]float32)(s.powers[0][group*i:]), (*[group]float32)(s.powers[1][group*i:]), (*[group]complex64)(got[group*i:])
		s.cells[i].Add(residual.Sums{Got: float64(g[0] + g[1] + g[2] + g[3]), Want: float64(w[0] + w[1] + w[2] + w[3]), Cross: complex128(x[0] + x[1] + x[2] + x[3])})
	}
}

// within returns the cells whose middles lie in a band.
func (s *spectra) within(lowHz, highHz float64) []residual.Sums {
	n := float64(len(s.cells))
	place := func(hz float64) int {
		return int(min(max(math.Round((hz/s.RateHz+0.5)*n+0.5/group), 0), n))
	}
	return s.cells[place(lowHz):max(place(lowHz), place(highHz))]
}

func total(cells []residual.Sums) (sum residual.Sums) {
	for _, cell := range cells {
		sum.Add(cell)
	}
	return sum
}

// evmPercent is that of the worst carrier, after one gain for each, or with equalise one for each cell.
func (s *spectra) evmPercent(equalise bool) (worst float64) {
	for _, c := range s.Carriers {
		cells := s.within(c.LowHz, c.HighHz)
		sum := total(cells)
		ratio := sum.Ratio()
		if equalise {
			var left float64
			for _, cell := range cells {
				left += cell.Energy(cell.Gain())
			}
			ratio = left / (sum.Got - left)
		}
		worst = max(worst, 100*math.Sqrt(max(ratio, 0)))
	}
	return worst
}

// A carrier's channel is wider than it by spacingShare, as in LTE.
const spacingShare = 1.0 / 9

// aclrDB is the densest carrier's power per hertz over that in the worst neighbouring channel, near or far:
// a fit that was judged on the near ones would push its distortion past them. A neighbour is as
// wide as its carrier, less what another's channel or the sample rate takes.
func (s *spectra) aclrDB(power func(residual.Sums) float64) float64 {
	density := func(lowHz, highHz float64) float64 {
		cells := s.within(lowHz, highHz)
		return power(total(cells)) / float64(len(cells))
	}
	carrier, worst := 0.0, math.Inf(-1)
	for _, c := range s.Carriers {
		carrier = max(carrier, density(c.LowHz, c.HighHz))
		spacingHz := (1 + spacingShare) * widthHz(c)
		for step := -math.Ceil(s.RateHz / spacingHz); step*spacingHz < s.RateHz; step++ {
			shiftHz := step * spacingHz
			if lowHz, highHz := s.vacant(c.LowHz+shiftHz, c.HighHz+shiftHz); highHz-lowHz > widthHz(c)/2 && len(s.within(lowHz, highHz)) > 0 {
				worst = max(worst, density(lowHz, highHz))
			}
		}
	}
	return -decibel.FromPower(worst / carrier) // NaN with no neighbour in view
}

// vacant narrows a band to a part that is in view and in no carrier's channel.
func (s *spectra) vacant(lowHz, highHz float64) (fromHz, toHz float64) {
	lowHz, highHz = max(lowHz, -s.RateHz/2), min(highHz, s.RateHz/2)
	for _, c := range s.Carriers {
		if guardHz := spacingShare * widthHz(c); centreHz(c) < (lowHz+highHz)/2 {
			lowHz = max(lowHz, c.HighHz+guardHz)
		} else {
			highHz = min(highHz, c.LowHz-guardHz)
		}
	}
	return lowHz, highHz
}

// outsideShare is the part of the wanted stream's power that lies in no carrier.
func (s *spectra) outsideShare() float64 {
	inside := 0.0
	for _, c := range s.Carriers {
		inside += total(s.within(c.LowHz, c.HighHz)).Want
	}
	return 1 - inside/total(s.cells).Want
}
