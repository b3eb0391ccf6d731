package modem

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem/internal/evm"
	"github.com/lowcrest/lowcrest/modem/internal/stream"
)

// randomCells are the resource elements of subframes of seeded, random blocks.
func (d *design) randomCells(subframes int) [][]complex64 {
	places := d.typicalPlaces(subframes)
	all, block := make([][]complex64, len(places)), make([]byte, d.blockBytes)
	random, fill := rand.NewChaCha8([32]byte{}), d.newFill()
	for n := range all {
		_, _ = random.Read(block) // it cannot fail
		all[n] = make([]complex64, d.grid.Symbols()*d.bins)
		fill(all[n], block, places[n])
	}
	return all
}

// probe runs the transmitter on subframes of resource elements, and measures its levels. meter may be nil.
func (d *design) probe(sent [][]complex64, meter *evm.SingleTap) (levels, error) {
	work, err := d.streamAt(d.workHz)
	if err != nil {
		return levels{}, err
	}
	subframes := len(sent)
	work.NewFill = func() stream.Fill {
		return func(cells []complex64, _ []byte, subframe int64) { copy(cells, sent[subframe]) }
	}
	work.BlockBytes = 1
	kernels := vec.On(work.Path)
	pipeline := stream.NewPipeline(work, bytes.NewReader(make([]byte, subframes)), 1)
	defer pipeline.Close()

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
			if meter != nil {
				meter.Write(subframe, sent[n])
			}
			subframe, n = subframe[:0], n+1
		}
	}
	return levels{math.Sqrt(energy / float64(subframes*work.Samples()) / d.duty(sent)), math.Sqrt(peaks.bound())}, nil
}

// duty is the share of the symbols in which anything is sent.
func (d *design) duty(subframes [][]complex64) float64 {
	sent := 0
	for _, cells := range subframes {
		for row := range slices.Chunk(cells, d.bins) {
			if d.schedule == nil || slices.ContainsFunc(row, func(v complex64) bool { return v != 0 }) {
				sent++
			}
		}
	}
	return float64(sent) / float64(len(subframes)*d.grid.Symbols())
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

// betweenSamples is the power, 0.5 dB, that is allowed for peaks between samples.
const betweenSamples = 1.12

// bound extrapolates the highest peaks, whose tail is exponential at worst, to one
// window in ten million, and allows at least betweenSamples.
func (l *peakLog) bound() float64 {
	slices.Sort(l.peaks)
	top := l.peaks[max(0, len(l.peaks)-max(12, len(l.peaks)/40)):]
	scale := stat.Mean(top, nil) - top[0]
	return max(top[0]+scale*math.Log(1e7*float64(len(top))/float64(len(l.peaks))), betweenSamples*top[len(top)-1])
}
