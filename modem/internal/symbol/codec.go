package symbol

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/internal/qam"
)

// Codec modulates and demodulates one symbol, or one super frame of symbols. It
// owns scratch, so each goroutine needs its own.
type Codec struct {
	spec      Spec
	kernels   vec.Kernels
	qam       *qam.Constellation
	waveform  Waveform
	traits    traits
	treatment Treatment
	layout    layout

	synthesiser *fft.Synthesiser
	analyser    *fft.Plan

	data, points, subcarriers, elements []complex64
	precision, gains                    []float32 // 1 over the noise variance of each point; |H|² of each subcarrier
}

// New makes the Codec of s.
func New(s Spec) *Codec {
	c := &Codec{spec: s, kernels: vec.On(s.Path), qam: qam.New(s.Modulation, s.Path)}
	points, subcarriers := s.Size(), s.Size()
	if s.Frames > 1 {
		c.waveform, points, subcarriers = newSuperframe(s), s.Frames*s.Size(), s.Frames*s.Core
	} else {
		c.waveform = s.Waveform(s)
	}
	c.traits = c.waveform.traits()
	c.layout = newLayout(s, c.traits.weigh)
	c.points, c.precision = make([]complex64, points), make([]float32, points)
	c.subcarriers, c.gains = make([]complex64, subcarriers), make([]float32, subcarriers)
	c.elements = make([]complex64, c.Bins())
	c.data = c.points
	if s.SearchSize >= c.Bins() {
		band := fft.Band{Points: s.SearchSize, FirstBin: c.FirstBin(), Bins: c.Bins(), Gain: float32(1 / math.Sqrt(float64(c.Bins())))}
		c.synthesiser, c.analyser = fft.NewSynthesiser(band, s.Path), fft.New(s.SearchSize, s.Path)
	}
	if s.Treatment != nil {
		c.treatment = s.Treatment(c)
		c.data = make([]complex64, c.treatment.capacity())
	}
	return c
}

// Points is the number of labels that one call carries.
func (c *Codec) Points() int { return len(c.data) }

// Frames is the number of symbols, each a row of resource elements, that one call covers.
func (c *Codec) Frames() int { return c.spec.Frames }

// Bins is the number of resource elements in a symbol.
func (c *Codec) Bins() int { return len(c.layout.source) }

// FirstBin is the bin of the first resource element, counted from the middle of the band.
func (c *Codec) FirstBin() int { return c.layout.first - c.spec.Carriers/2 }

// Constellation is the constellation of the data.
func (c *Codec) Constellation() *qam.Constellation { return c.qam }

// Power returns the mean power of each resource element of a symbol.
func (c *Codec) Power() []float32 {
	power := make([]float32, c.Bins())
	c.kernels.Power(power, c.layout.weight)
	return power
}

// Modulate sets Frames rows of resource elements from Points labels.
func (c *Codec) Modulate(elements []complex64, labels []byte) {
	c.qam.Map(c.data, labels[:len(c.data)])
	if c.treatment != nil {
		c.treatment.apply(c.points, c.data)
	}
	c.precodeAndMap(elements, c.points)
}

func (c *Codec) precodeAndMap(elements, points []complex64) {
	if c.layout.direct {
		c.waveform.precode(elements[:len(c.subcarriers)], points)
		return
	}
	c.waveform.precode(c.subcarriers, points)
	subcarriers := len(c.subcarriers) / c.Frames()
	for frame := range c.Frames() {
		c.layout.place(elements[frame*c.Bins():], c.subcarriers[frame*subcarriers:])
	}
}

// Synthesise sets SearchSize samples from one row of resource elements, with the middle of
// the band at 0 Hz and a long-run power of 1.
func (c *Codec) Synthesise(samples, elements []complex64) {
	c.synthesiser.Inverse(samples[:c.spec.SearchSize], elements[:c.Bins()])
}

// Analyse is the inverse of Synthesise. It overwrites samples.
func (c *Codec) Analyse(elements, samples []complex64) {
	samples = samples[:c.spec.SearchSize]
	c.analyser.Forward(samples, samples)
	gain := float32(math.Sqrt(float64(c.Bins())) / float64(len(samples)))
	for i := range c.Bins() {
		elements[i] = vec.Scaled(samples[c.bin(i)], gain)
	}
}

// bin is the place of a resource element in the transform of SearchSize.
func (c *Codec) bin(element int) int {
	n := c.spec.SearchSize
	return (c.FirstBin() + element + n) % n
}

// signal is the waveform that points would make, as an amplifier would see it.
func (c *Codec) signal(samples, points []complex64) {
	c.precodeAndMap(c.elements, points)
	c.Synthesise(samples, c.elements)
}

// Demodulate estimates the Points data from Frames rows of resource elements, which are
// channel times what was sent plus noise. The equaliser is MMSE, or zero forcing for a
// noiseVariance of 0. LLRs and Slice then give the bits.
func (c *Codec) Demodulate(data, elements, channel []complex64, noiseVariance float32) {
	if c.treatment == nil {
		c.equalise(data[:len(c.data)], elements, channel, noiseVariance)
		return
	}
	c.equalise(c.points, elements, channel, noiseVariance)
	c.treatment.undo(data[:len(c.data)], c.points, c.precision)
}

// LLRs sets dst to the LLRs (soft bits) of the data that Demodulate last gave.
func (c *Codec) LLRs(dst []int8, data []complex64) {
	data = data[:len(c.data)]
	switch s, own := c.treatment.(llrDemapper); {
	case own:
		s.llrs(dst, data, c.precision)
	case c.isEven():
		c.qam.EvenLLRs(dst, data, c.precision)
	default:
		c.qam.LLRs(dst, data, c.precision)
	}
}

// Slice sets labels to the hard decisions on the data that Demodulate last gave.
// llrs is scratch for as many bits.
func (c *Codec) Slice(labels []byte, data []complex64, llrs []int8) {
	if _, ok := c.treatment.(llrDemapper); !ok {
		c.qam.Slice(labels, data[:len(c.data)])
		return
	}
	c.LLRs(llrs, data)
	bits := c.qam.Bits()
	for n := range c.data {
		labels[n] = 0
		for _, value := range llrs[n*bits : (n+1)*bits] {
			labels[n] = labels[n]<<1 | byte(value)>>7
		}
	}
}

// Error returns the energy of the error vector between data and the points of labels.
func (c *Codec) Error(data []complex64, labels []byte) float64 {
	c.qam.Map(c.data, labels[:len(c.data)])
	c.kernels.Sub(c.data, c.data, data)
	if f, ok := c.treatment.(periodic); ok {
		f.modulo(c.data)
	}
	if c.conjugateSymmetric() {
		return 2 * c.kernels.Energy(c.data) // the equaliser dropped the half in quadrature
	}
	return c.kernels.Energy(c.data)
}

// periodic is a Treatment under which points a period apart stand for the same label.
type periodic interface{ modulo(data []complex64) }

// phasor returns exp(jπx).
func phasor(x float64) complex64 {
	sin, cos := math.Sincos(math.Pi * x)
	return complex(float32(cos), float32(sin))
}
