package modem

import (
	"bytes"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/internal/stream"
)

// A reading is what a probe measured. EVMs are fractions.
type reading struct {
	levels  levels
	evm     float64 // at the worse end of the EVM window
	safeEVM float64 // with an allowance for chance, in the probe and in a recording
}

// randomCells are those of subframes of seeded, random blocks.
func (d *design) randomCells(subframes int) [][]complex64 {
	all, block := make([][]complex64, subframes), make([]byte, d.blockBytes)
	random, fill := rand.NewChaCha8([32]byte{}), d.newFill()
	for n := range all {
		_, _ = random.Read(block) // it cannot fail
		all[n] = make([]complex64, d.grid.Symbols()*d.bins)
		fill(all[n], block, int64(n))
	}
	return all
}

// probe runs the transmitter on subframes of cells, and measures it.
func (d *design) probe(sent [][]complex64, withEVM bool) reading {
	work, subframes := d.stream(), len(sent)
	work.NewFill = func() stream.Fill {
		return func(cells []complex64, _ []byte, subframe int64) { copy(cells, sent[subframe]) }
	}
	work.BlockBytes = 1
	kernels := vec.On(work.Path)
	pipeline := stream.NewPipeline(work, bytes.NewReader(make([]byte, subframes)), 1)
	defer pipeline.Close()

	var meter *errorMeter
	if withEVM {
		meter = d.newErrorMeter(work)
	}
	var energy float64
	peaks := peakLog{window: work.FFTSize * peakWindowPoints / d.bins}
	subframe, skip := make([]complex64, 0, work.Samples()), work.Lead()
	for n := 0; n < subframes; {
		chunk, _ := pipeline.Next() // it has more for as long as subframes are missing
		skipped := min(skip, len(chunk))
		for chunk, skip = chunk[skipped:], skip-skipped; len(chunk) > 0 && n < subframes; {
			take := min(len(chunk), cap(subframe)-len(subframe))
			subframe, chunk = append(subframe, chunk[:take]...), chunk[take:]
			if len(subframe) < cap(subframe) {
				break
			}
			energy += kernels.Energy(subframe)
			peaks.write(kernels, subframe)
			if withEVM {
				meter.write(subframe, sent[n])
			}
			subframe, n = subframe[:0], n+1
		}
	}
	r := reading{levels: levels{math.Sqrt(energy / float64(subframes*work.Samples())), math.Sqrt(peaks.bound())}}
	if withEVM {
		r.evm, r.safeEVM = meter.read(subframes)
	}
	return r
}

// peakWindowPoints is about how many independent values a peakLog's window holds.
const peakWindowPoints = 50

// A peakLog keeps the highest power in each window of a stream.
type peakLog struct {
	window, filled int
	peaks          []float64
}

func (l *peakLog) write(kernels vec.Kernels, samples []complex64) {
	for len(samples) > 0 {
		if l.filled == 0 {
			l.peaks = append(l.peaks, 0)
		}
		take, last := min(len(samples), l.window-l.filled), len(l.peaks)-1
		l.peaks[last] = max(l.peaks[last], float64(kernels.PeakPower(samples[:take])))
		samples, l.filled = samples[take:], (l.filled+take)%l.window
	}
}

// bound extrapolates the highest peaks, whose tail is exponential at worst, to one
// window in ten million. It allows at least 0.5 dB, for peaks between samples.
func (l *peakLog) bound() float64 {
	slices.Sort(l.peaks)
	top := l.peaks[max(0, len(l.peaks)-max(12, len(l.peaks)/40)):]
	scale := stat.Mean(top, nil) - top[0]
	return max(top[0]+scale*math.Log(1e7*float64(len(top))/float64(len(l.peaks))), 1.12*top[len(top)-1])
}

// An errorMeter compares symbols with the cells they were made from, at both
// ends of the EVM window. It allows one gain for all subcarriers, so it reads
// no lower than the standard's meter, which allows one each.
type errorMeter struct {
	design *design
	layout stream.Layout
	vec    vec.Kernels
	fft    *fft.Plan
	turn   []complex64 // the lowest subcarrier, over one symbol

	symbol []complex64
	ends   [2][]match
}

// A match sums one symbol's |got|², got·conj(sent) and |sent|².
type match struct {
	got, sent float64
	product   complex128
	data      bool
}

func (d *design) newErrorMeter(work stream.Design) *errorMeter {
	turn := make([]complex64, work.FFTSize)
	band := fft.Band{Points: work.FFTSize, FirstBin: work.FirstBin, Bins: 1, HalfShift: work.HalfShift, Gain: 1}
	fft.NewSynthesiser(band, work.Path).Inverse(turn, []complex64{1})
	return &errorMeter{
		design: d, layout: work.Layout, vec: vec.On(work.Path), fft: fft.New(work.FFTSize, work.Path),
		turn: turn, symbol: make([]complex64, work.FFTSize),
	}
}

func (m *errorMeter) write(samples, cells []complex64) {
	d, l := m.design, m.layout
	shortest, width := slices.Min(l.Prefixes), d.grid.EVMWindow*d.oversample
	for row, prefix := range l.Prefixes {
		sent := d.row(cells, row)
		for end, early := range [...]int{(shortest + width) / 2, (shortest - width) / 2} {
			// The prefix stands in for the end of the symbol, which undoes the delay.
			copy(m.symbol, samples[prefix:][:l.FFTSize-early])
			m.vec.Scale(m.symbol[l.FFTSize-early:], samples[prefix-early:prefix], l.Wrap())
			m.vec.MulConj(m.symbol, m.symbol, m.turn)
			m.fft.Forward(m.symbol, m.symbol)
			got := m.symbol[:d.bins]
			m.ends[end] = append(m.ends[end], match{
				got: m.vec.Energy(got), sent: m.vec.Energy(sent), product: m.vec.Dot(got, sent),
				data: row%len(d.grid.Prefixes) != d.grid.ReferenceSymbol,
			})
		}
		samples = samples[prefix+l.FFTSize:]
	}
}

// judgedSubframes is the shortest recording for which the budget must hold.
const judgedSubframes = 100

func (m *errorMeter) read(subframes int) (evm, safe float64) {
	for _, symbols := range m.ends {
		var product complex128
		var sent float64
		for _, s := range symbols {
			product, sent = product+s.product, sent+s.sent
		}
		gain := product / complex(sent, 0)
		power := real(gain * cmplx.Conj(gain))
		var errs []float64
		for _, s := range symbols {
			if s.data {
				errs = append(errs, (s.got-2*real(s.product*cmplx.Conj(gain))+power*s.sent)/(power*sent/float64(len(symbols))))
			}
		}
		mean, deviation := stat.PopMeanStdDev(errs, nil)
		chance := deviation * math.Sqrt((1+float64(subframes)/judgedSubframes)/float64(len(errs)))
		evm, safe = max(evm, math.Sqrt(max(mean, 0))), max(safe, math.Sqrt(max(mean, 0)+3*chance))
	}
	return evm, safe
}
