// Package stream turns subcarriers into one continuous run of OFDM symbols, and runs the
// transmitter's filter, CFR or DPD on it. Subframes are worked on in parallel, and the output
// does not depend on which goroutine took which.
package stream

import (
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/modem/internal/multirate"
)

// A Fill turns the block of a burst's numbered subframe into its cells: its resource elements, symbol by symbol.
type Fill func(cells []complex64, block []byte, subframe int64)

// Design is all that a Pipeline needs to make a signal.
type Design struct {
	Layout
	Stage      crest.Stage
	BlockBytes int
	NewFill    func() Fill // called once for each goroutine
	Path       simd.Path
	// Draw, if not nil, gives a subframe's samples in place of its cells: up to Samples, from Reach before its start.
	Draw func(subframe int64) []complex64
	// Unbatched makes each subframe a job, for a signal so slow that waiting for several would delay a live link.
	Unbatched bool
	Output    Output
}

// Lead is the number of samples before a burst's first subframe and after its
// last: the window's and the filters' tails.
func (d Design) Lead() int { return d.Reach + d.Stage.Margin() }

// Lower gives the Stage its fastest form, and reports whether that lowers the rate by r.
func (d *Design) Lower(r multirate.Ratio) bool {
	if d.Samples()%r.Down != 0 { // jobs would not begin on samples of the output
		r = multirate.Same
	}
	stage, lowered := d.Stage.(multirate.Stage[crest.Stage])
	if lowered {
		d.Stage, lowered = stage.Lowered(r)
	}
	return lowered && r != multirate.Same
}

// batch is the number of subframes in a job: enough for margins and hand-overs
// to cost little.
func (d Design) batch() int {
	if d.Unbatched {
		return 1
	}
	return (max(16384, 8*d.Lead()) + d.Samples() - 1) / d.Samples()
}

// A worker makes the samples of one job at a time.
//
// Its output lags its own subframes by the stage's margin, so a job needs the
// end of the one before, the carry, and nothing of the one after.
type worker struct {
	design  Design
	synth   *synthesiser
	fill    Fill
	treat   crest.Process
	history int // treated samples that reach into a job: twice the margin

	blocks []byte
	cells  []complex64
}

func newWorker(d Design) *worker {
	return &worker{
		design: d, synth: newSynthesiser(d.Layout, d.Path), fill: d.NewFill(), treat: d.Stage.Start(), history: 2 * d.Stage.Margin(),
		blocks: make([]byte, d.batch()*d.BlockBytes), cells: make([]complex64, len(d.Prefixes)*d.Bins),
	}
}

// newBuffer holds a job and a carry.
func (d Design) newBuffer() []complex64 { return make([]complex64, d.batch()*d.Samples()+2*d.Lead()) }

// synthesise makes count subframes, or with none the silence that flushes the
// carry. It returns them between room for the carry's history and their window's tail.
func (w *worker) synthesise(raw []complex64, first int64, count int) []complex64 {
	d := &w.design
	carry, length := 2*d.Lead(), d.Samples()
	if count == 0 {
		clear(raw[:2*carry])
		return raw[:2*carry]
	}
	clear(raw[:carry])
	for i := range count {
		if d.Draw != nil {
			dst := raw[w.history+i*length:][:length+2*d.Reach]
			clear(dst[copy(dst, d.Draw(first+int64(i))):])
			continue
		}
		w.fill(w.cells, w.blocks[i*d.BlockBytes:][:d.BlockBytes], first+int64(i))
		w.synth.subframe(raw[w.history+i*length:], w.cells)
	}
	return raw[:count*length+carry]
}

// join adds the last job's carry to the start of raw, replaces it with the end
// of raw, and returns the samples that are now final.
func (w *worker) join(raw, carry []complex64) []complex64 {
	w.synth.vec.Add(raw, carry, raw)
	copy(carry, raw[len(raw)-len(carry):])
	return raw[:len(raw)-2*w.design.Reach]
}
