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

	data, points, tones, cells []complex64
	precision, gains           []float32
}

// New makes the Codec of s.
func New(s Spec) *Codec {
	c := &Codec{spec: s, kernels: vec.On(s.Path), qam: qam.New(s.Modulation, s.Path)}
	points, tones := s.Size(), s.Size()
	if s.Frames > 1 {
		c.waveform, points, tones = newSuperframe(s), s.Frames*s.Size(), s.Frames*s.Core
	} else {
		c.waveform = s.Waveform(s)
	}
	c.traits = c.waveform.traits()
	c.layout = newLayout(s, c.traits.weigh)
	c.points, c.precision = make([]complex64, points), make([]float32, points)
	c.tones, c.gains = make([]complex64, tones), make([]float32, tones)
	c.cells = make([]complex64, c.Bins())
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

// Frames is the number of symbols, each a row of cells, that one call covers.
func (c *Codec) Frames() int { return c.spec.Frames }

// Bins is the number of cells in a symbol.
func (c *Codec) Bins() int { return len(c.layout.source) }

// FirstBin is the bin of the first cell, counted from the middle of the band.
func (c *Codec) FirstBin() int { return c.layout.first - c.spec.Carriers/2 }

// Constellation is the constellation of the data.
func (c *Codec) Constellation() *qam.Constellation { return c.qam }

// Power returns the mean power of each cell of a symbol.
func (c *Codec) Power() []float32 {
	power := make([]float32, c.Bins())
	c.kernels.Power(power, c.layout.weight)
	return power
}

// Modulate sets Frames rows of cells from Points labels.
func (c *Codec) Modulate(cells []complex64, labels []byte) {
	c.qam.Map(c.data, labels[:len(c.data)])
	if c.treatment != nil {
		c.treatment.apply(c.points, c.data)
	}
	c.spread(cells, c.points)
}

func (c *Codec) spread(cells, points []complex64) {
	if c.layout.direct {
		c.waveform.precode(cells[:len(c.tones)], points)
		return
	}
	c.waveform.precode(c.tones, points)
	tones := len(c.tones) / c.Frames()
	for frame := range c.Frames() {
		c.layout.place(cells[frame*c.Bins():], c.tones[frame*tones:])
	}
}

// Synthesise sets SearchSize samples from one row of cells, with the middle of
// the band at 0 Hz and a long-run power of 1.
func (c *Codec) Synthesise(samples, cells []complex64) {
	c.synthesiser.Inverse(samples[:c.spec.SearchSize], cells[:c.Bins()])
}

// Analyse is the inverse of Synthesise. It overwrites samples.
func (c *Codec) Analyse(cells, samples []complex64) {
	samples = samples[:c.spec.SearchSize]
	c.analyser.Forward(samples, samples)
	gain := float32(math.Sqrt(float64(c.Bins())) / float64(len(samples)))
	for i := range c.Bins() {
		cells[i] = vec.Scaled(samples[c.bin(i)], gain)
	}
}

// bin is the place of a cell in the transform of SearchSize.
func (c *Codec) bin(cell int) int {
	n := c.spec.SearchSize
	return (c.FirstBin() + cell + n) % n
}

// signal is the waveform that points would make, as an amplifier would see it.
func (c *Codec) signal(samples, points []complex64) {
	c.spread(c.cells, points)
	c.Synthesise(samples, c.cells)
}

// Demodulate estimates the Points data from Frames rows of cells, which are
// channel times what was sent plus noise of the given variance. A noise of 0
// forces zeros. Soft and Slice then give the bits.
func (c *Codec) Demodulate(data, cells, channel []complex64, noise float32) {
	if c.treatment == nil {
		c.equalise(data[:len(c.data)], cells, channel, noise)
		return
	}
	c.equalise(c.points, cells, channel, noise)
	c.treatment.undo(data[:len(c.data)], c.points, c.precision)
}

// Soft sets dst to the soft bits of the data that Demodulate last gave.
func (c *Codec) Soft(dst []int8, data []complex64) {
	if s, ok := c.treatment.(softener); ok {
		s.soft(dst, data[:len(c.data)], c.precision)
		return
	}
	c.qam.Soft(dst, data[:len(c.data)], c.precision)
}

// Slice sets labels to the likeliest for the data that Demodulate last gave.
// soft is scratch for as many bits.
func (c *Codec) Slice(labels []byte, data []complex64, soft []int8) {
	if _, ok := c.treatment.(softener); !ok {
		c.qam.Slice(labels, data[:len(c.data)])
		return
	}
	c.Soft(soft, data)
	bits := c.qam.Bits()
	for n := range c.data {
		labels[n] = 0
		for _, value := range soft[n*bits : (n+1)*bits] {
			labels[n] = labels[n]<<1 | byte(value)>>7
		}
	}
}

// Error returns the energy of the difference between data and the points of labels.
func (c *Codec) Error(data []complex64, labels []byte) float64 {
	c.qam.Map(c.data, labels[:len(c.data)])
	c.kernels.Sub(c.data, c.data, data)
	if f, ok := c.treatment.(folder); ok {
		f.fold(c.data)
	}
	if c.mirrored() {
		return 2 * c.kernels.Energy(c.data) // the equaliser dropped the half in quadrature
	}
	return c.kernels.Energy(c.data)
}

// folder is a Treatment under which distant points stand for the same label.
type folder interface{ fold(data []complex64) }

// turn returns exp(jπx).
func turn(x float64) complex64 {
	sin, cos := math.Sincos(math.Pi * x)
	return complex(float32(cos), float32(sin))
}
