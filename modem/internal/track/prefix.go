package track

import (
	"math"
	"math/cmplx"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// prefixScanner finds the symbol clock from the likeness of each prefix to the
// end of its symbol. That is blind to the frequency error, and its phase gives
// the error up to a whole number of bins.
type prefixScanner struct {
	*Layout
	vec  vec.Kernels
	fft  *fft.Plan
	band []float32 // keeps the allocation, so that other users and noise count less

	block, products []complex64
	// The last stretch, the one before it, both together, and a long mean for
	// signals too weak or narrow to show in a subframe.
	last, previous, recent, mean fold
	likeness                     []complex128
}

// fold holds sums over the symbols of a stretch, for each time in a symbol.
type fold struct {
	product, power []complex64
	stretches      float64
	gain           float64 // on the samples
}

// beat is a guess at the symbol clock.
type beat struct {
	body   float64 // the end of a prefix, within a symbol of the stretch's start
	offset float64 // the carrier, within half a bin of 0
}

// meanStretches is the memory of the long mean. A clock 50 ppm off slips by a
// sixth of an LTE prefix in that time.
const meanStretches = 16

func newPrefixScanner(l *Layout, path simd.Path) *prefixScanner {
	size := smoothSize(l.Samples() + l.Size + 1)
	width := int(l.symbolSamples())
	s := &prefixScanner{
		Layout: l, vec: vec.On(path), fft: fft.New(size, path), band: make([]float32, size),
		block: make([]complex64, size), products: make([]complex64, width), likeness: make([]complex128, width),
	}
	for _, f := range []*fold{&s.last, &s.previous, &s.recent, &s.mean} {
		f.product, f.power = make([]complex64, width), make([]complex64, width)
	}
	perBin := float64(size) / float64(l.Size)
	for i := range s.band {
		bin := float64(i) / perBin
		beyond := math.Abs(math.Remainder(bin-l.centre(), float64(l.Size))) - float64(len(l.Power))/2
		if math.Abs(math.Remainder(bin-l.Spike, float64(l.Size)))*perBin >= 1 {
			s.band[i] = float32(max(0, min(1, 1-beyond/(l.MaxOffset+1))) / float64(size))
		}
	}
	return s
}

// smoothSize is the least 2^a or 3·2^a that is n or more.
func smoothSize(n int) int {
	size := 4
	for size < n {
		size *= 2
	}
	if size/4*3 >= n {
		return size / 4 * 3
	}
	return size
}

func (s *prefixScanner) reset() {
	for _, f := range []*fold{&s.last, &s.mean} {
		f.clear()
	}
}

func (f *fold) clear() {
	clear(f.product)
	clear(f.power)
	f.stretches, f.gain = 0, 0
}

// blend sets f = wa·a + wb·b.
func (f *fold) blend(k vec.Kernels, a, b *fold, wa, wb float64) {
	k.Scale(f.product, a.product, float32(wa))
	k.AddScaled(f.product, f.product, b.product, float32(wb))
	k.Scale(f.power, a.power, float32(wa))
	k.AddScaled(f.power, f.power, b.power, float32(wb))
}

// scan folds the subframe's length of samples from first on. Stretches must follow each other.
func (s *prefixScanner) scan(span Span, first int64) {
	s.last, s.previous = s.previous, s.last
	f := &s.last
	f.clear()
	samples := span.at(first, len(s.block))
	if gain := gainFor(s.vec, samples); gain > 0 {
		s.vec.Scale(s.block, samples, float32(gain))
		s.fft.Forward(s.block, s.block)
		s.vec.MulReal(s.block, s.block, s.band)
		s.fft.Inverse(s.block, s.block)
		for symbol := range s.Symbols() {
			at := int(math.Round(float64(symbol) * s.symbolSamples()))
			early, late := s.block[at:][:len(f.product)], s.block[at+s.Size:][:len(f.product)]
			s.vec.MulConj(s.products, late, early)
			s.vec.Add(f.product, f.product, s.products)
			for _, side := range [...][]complex64{early, late} {
				s.vec.MulConj(s.products, side, side)
				s.vec.AddScaled(f.power, f.power, s.products, 0.5)
			}
		}
		f.stretches, f.gain = 1, gain
	}

	// The recent sum weighs the two stretches as they came, so that a burst
	// outweighs the noise beside it. The long mean weighs all alike.
	ratio := square(s.previous.gain) / (square(s.previous.gain) + square(f.gain) + 1e-300)
	if f.gain == 0 || s.previous.gain == 0 {
		ratio = 0.5
	}
	s.recent.blend(s.vec, f, &s.previous, ratio, 1-ratio)
	s.recent.stretches = f.stretches + s.previous.stretches
	if power := math.Sqrt(s.vec.Energy(f.power)); power > 1e-12 {
		s.mean.blend(s.vec, &s.mean, f, 1-1.0/meanStretches, 1/power)
		s.mean.stretches = min(s.mean.stretches+1, 2*meanStretches-1)
	}
}

// beats appends the likeliest symbol clocks to found, if any stands out.
func (s *prefixScanner) beats(found []beat) []beat {
	// The second peak serves when a neighbour's is the stronger.
	found = s.peaks(found, &s.recent, 2)
	if s.mean.stretches > s.recent.stretches {
		found = s.peaks(found, &s.mean, 1)
	}
	return found
}

func (s *prefixScanner) peaks(found []beat, f *fold, most int) []beat {
	width, prefix := len(f.product), s.prefix()
	var product, power complex128
	for i := range prefix {
		product, power = product+complex128(f.product[i]), power+complex128(f.power[i])
	}
	floor := 1e-6*real(power) + 1e-30
	for i := range width {
		scale := 1 / max(real(power), floor)
		s.likeness[i] = complex(real(product)*scale, imag(product)*scale)
		enters := i + prefix
		if enters >= width {
			enters -= width
		}
		product += complex128(f.product[enters]) - complex128(f.product[i])
		power += complex128(f.power[enters]) - complex128(f.power[i])
	}

	// A narrow signal changes little within a prefix, so gives fewer looks.
	resolution := float64(s.Size) / min(float64(s.Size), float64(len(s.Power))+s.MaxOffset)
	looks := f.stretches * float64(s.Symbols()) * (float64(prefix)/resolution + 0.4)
	blur := max(float64(prefix), resolution)
	threshold := math.Log(float64(width)/blur) + 4.5 // noise passes a few times in a hundred
	for range most {
		best, squared := 0, 0.0
		for i, z := range s.likeness {
			if norm(z) > squared {
				best, squared = i, norm(z)
			}
		}
		if !(-looks*math.Log(1-min(squared, 0.999)) > threshold) {
			break
		}
		b := beat{float64((best + prefix) % width), math.Remainder(cmplx.Phase(s.likeness[best])/(2*math.Pi)-s.shift(), 1)}
		if !s.known(found, b) {
			found = append(found, b)
		}
		for i := -int(blur); i <= int(blur); i++ {
			s.likeness[(best+i+2*width)%width] = 0
		}
	}
	return found
}

func (s *prefixScanner) known(found []beat, b beat) bool {
	for _, other := range found {
		if math.Abs(math.Remainder(other.body-b.body, s.symbolSamples())) < float64(s.prefix())/4 &&
			math.Abs(math.Remainder(other.offset-b.offset, 1)) < s.alias()/4 {
			return true
		}
	}
	return false
}
