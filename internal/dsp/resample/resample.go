// Package resample changes the sample rate of a stream by any ratio.
//
// It is a polyphase FIR filter with its delay taken out: output k is the input
// at time k/OutHz, and N samples in give ceil(N·OutHz/InHz) out. The output
// does not depend on how the input is cut up, and its clock does not drift.
package resample

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// chunk is how much input is filtered at a time: it stays in the first cache.
const chunk = 2048

// Resampler holds one stream's state. It allocates only when it is made.
type Resampler struct {
	bank  bank
	ratio float64 // outputs for each input
	lead  int     // zeros before the stream; negative to skip its start

	window []complex64 // input still needed, with room for a chunk and a kernel's overreach
	next   int         // where in window the next output's first tap is; may lie past its end
	phase  uint64
	spare  []complex64 // for the outputs that do not fill a group
}

// New designs the filter for s.
func New(s Spec, path simd.Path) (*Resampler, error) {
	bandLimited := s.StopHz >= s.InHz
	s, err := s.complete()
	if err != nil {
		return nil, err
	}
	delay := math.Ceil(s.DelaySamples)
	r := &Resampler{ratio: s.OutHz / s.InHz}
	switch steps, k := doublings(s), kernelsFor(path); {
	case steps == 1:
		r.bank = newDoubler(s, k)
	case steps > 1 && bandLimited:
		r.bank = newCascade(s, steps, k)
	default:
		r.bank = newBank(s, newLowpass(s), delay-s.DelaySamples, k)
	}
	r.lead = r.bank.before + int(delay)
	return r.Clone(), nil
}

// Clone returns a Resampler with the same filter, at the start of a stream of its own.
func (r *Resampler) Clone() *Resampler {
	c := *r
	c.spare = make([]complex64, r.bank.group)
	c.window = make([]complex64, 0, r.held()+max(chunk, r.bank.width)+r.overreach())
	c.bank.cascade = r.bank.cascade.withScratch()
	c.Reset()
	return &c
}

// Split shares a stream between goroutines. It gives r's place to part, a Clone, for that to
// process src, and moves r past src at next to no cost. It returns the number of outputs passed.
func (r *Resampler) Split(part *Resampler, src []complex64) int {
	part.window, part.next, part.phase = append(part.window[:0], r.window...), r.next, r.phase
	all := len(r.window) + len(src)
	outputs := r.bank.due(r.phase, all-r.next-r.bank.width+1)
	r.advance(outputs)
	spent := min(r.next, all)
	old := min(spent, len(r.window))
	r.window, r.next = append(r.window[:copy(r.window, r.window[old:])], src[spent-old:]...), r.next-spent
	return outputs
}

// held is the most input that waits in the window between calls.
func (r *Resampler) held() int { return max(r.lead, r.bank.width) }

// overreach is how far past the last sample a kernel reads to fill its group.
func (r *Resampler) overreach() int { return r.bank.group * (r.bank.whole + 1) }

// Reset forgets the stream.
func (r *Resampler) Reset() {
	r.window = r.window[:max(0, r.lead)]
	clear(r.window)
	r.next, r.phase = max(0, -r.lead), 0
}

// Ratio is the number of outputs for each input.
func (r *Resampler) Ratio() float64 { return r.ratio }

// MaxOut is the room that Process needs for n samples. MaxOut(0) serves Flush.
func (r *Resampler) MaxOut(n int) int {
	return int(float64(n+max(0, r.lead)+r.bank.width)*r.ratio) + 2
}

// Length is the number of samples that a whole stream of n gives.
func (r *Resampler) Length(n int64) int64 {
	return int64(r.bank.due(0, int(n)+r.lead-r.bank.before))
}

// Process takes all of src and returns how many samples it wrote to dst, which
// must hold MaxOut(len(src)) and not overlap src.
func (r *Resampler) Process(dst, src []complex64) int {
	// The seam with earlier input is whole groups long, which keeps dst aligned.
	seam := (r.bank.width/r.bank.group + 1) * r.bank.group
	if len(src) <= 4*seam {
		return r.buffer(dst, src)
	}
	written := r.buffer(dst, src[:seam])
	// What the window still holds is all in src, so the bulk is filtered where it lies.
	r.next += seam - len(r.window)
	n := r.bank.due(r.phase, len(src)-r.next-r.bank.width+1)
	n -= n % r.bank.group
	r.run(dst[written:written+n], src, n)
	spent := min(r.next, len(src))
	r.window, r.next = r.window[:0], r.next-spent
	return written + n + r.buffer(dst[written+n:], src[spent:])
}

// buffer filters src through the window, a chunk at a time.
func (r *Resampler) buffer(dst, src []complex64) int {
	written := 0
	for len(src) > 0 {
		room := r.window[len(r.window) : cap(r.window)-r.overreach()]
		n := copy(room, src)
		src, r.window = src[n:], r.window[:len(r.window)+n]
		written += r.emit(dst[written:])
	}
	return written
}

// Flush ends the stream: it writes the outputs that were waiting for later
// input, taking that as zero, returns their number and resets.
func (r *Resampler) Flush(dst []complex64) int {
	end := len(r.window)
	r.window = r.window[:end+r.bank.width-1-r.bank.before]
	clear(r.window[end:])
	n := r.emit(dst)
	r.Reset()
	return n
}

// emit writes every output whose taps all lie in the window, and drops the input that is spent.
func (r *Resampler) emit(dst []complex64) int {
	n := r.bank.due(r.phase, len(r.window)-r.next-r.bank.width+1)
	grouped := n - n%r.bank.group
	input := r.window[:cap(r.window)]
	r.run(dst[:grouped], input, grouped)
	if grouped < n {
		r.run(r.spare, input, n-grouped)
		copy(dst[grouped:n], r.spare)
	}
	spent := min(r.next, len(r.window))
	r.window = r.window[:copy(r.window, r.window[spent:])]
	r.next -= spent
	return n
}

// run fills dst from input at next, and moves the clock on by the outputs that count.
func (r *Resampler) run(dst, input []complex64, count int) {
	if count == 0 {
		return
	}
	r.bank.filter(dst, input[r.next:], &r.bank, r.phase)
	r.advance(count)
}

func (r *Resampler) advance(outputs int) {
	passed, phase := r.bank.advance(r.phase, outputs)
	r.next, r.phase = r.next+passed, phase
}
