package burst

import (
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

const (
	// Quiet is the usual share of the signal's power under which a block is silence: 15 dB down.
	Quiet = 1.0 / 32
	// sustain is the usual [Gate.Sustain].
	sustain = 4
	// span is the most blocks that a Gate holds.
	span = 64
)

// Listener hears what a Gate finds, in order.
type Listener interface {
	// Signal passes on the next samples of a burst, which are valid during the call.
	Signal(samples []complex64)
	// Silence passes on the next samples that are in no burst.
	Silence(samples []complex64)
	// End says that the burst is over.
	End()
	// Restart says that a far stronger signal has come: all that was passed on was the noise before it.
	Restart()
}

// Gate finds every burst in one pass and constant memory: block by block, and then its edges to the sample.
type Gate struct {
	// Sustain is how many blocks in a row, up to 32, must hold a power for it to count as the signal's, so that a
	// click does not turn the rest into silence. Under Quiet of that power a block is silence. Both are set before the first Write.
	Sustain int
	Quiet   float64
	// Brief, usually 0, is the share of a single block's power that counts as the signal's all the same.
	Brief float64

	to      Listener
	block   int
	kernels vec.Kernels

	held    []complex64 // the last block judged, then those to come
	powers  []float64   // of held's blocks
	judged  int         // blocks of held
	next    int         // the first sample of held that may yet be passed on
	inBurst bool
	level   float64 // the highest sustained power
	passed  float64 // the summed power of the blocks taken for signal
	nPassed float64
}

// NewGate returns a gate whose blocks are long enough that the signal's power is steady from one to the next.
func NewGate(blockSamples int, to Listener) *Gate {
	return &Gate{
		Sustain: sustain, Quiet: Quiet, to: to, block: blockSamples, kernels: vec.On(simd.Best()),
		held: make([]complex64, 0, span*blockSamples), powers: make([]float64, 0, span),
	}
}

// Lag is the most samples that the gate holds back.
func (g *Gate) Lag() int { return cap(g.held) }

// Reset readies the gate for another stream.
func (g *Gate) Reset() {
	g.held, g.powers, g.judged, g.next = g.held[:0], g.powers[:0], 0, 0
	g.inBurst, g.level, g.passed, g.nPassed = false, 0, 0, 0
}

// Write takes the next samples.
func (g *Gate) Write(samples []complex64) {
	for len(samples) > 0 {
		n := copy(g.held[len(g.held):cap(g.held)], samples)
		g.held, samples = g.held[:len(g.held)+n], samples[n:]
		if len(g.held) < cap(g.held) {
			return
		}
		g.judgeAllBut(g.Sustain)
		keep := g.judged - 1
		if passed := g.held[min(g.next, keep*g.block) : keep*g.block]; g.inBurst {
			g.to.Signal(passed)
		} else {
			g.to.Silence(passed)
		}
		g.held = g.held[:copy(g.held, g.held[keep*g.block:])]
		g.powers = g.powers[:copy(g.powers, g.powers[keep:])]
		g.judged, g.next = 1, max(g.next-keep*g.block, 0)
	}
}

// Close passes on what is still held.
func (g *Gate) Close() {
	g.judgeAllBut(0)
	if g.inBurst {
		g.end(max(len(g.held)-2*g.block, 0), len(g.held), g.powers[len(g.powers)-1])
	}
	g.to.Silence(g.held[g.next:])
}

func (g *Gate) judgeAllBut(lookahead int) {
	g.powers = appendPowers(g.powers, g.kernels, g.held[min(len(g.powers)*g.block, len(g.held)):], g.block)
	for ; g.judged < len(g.powers)-lookahead; g.judged++ {
		g.judge(g.judged)
	}
}

func (g *Gate) judge(i int) {
	if i+g.Sustain < len(g.powers) {
		sustained := math.Inf(1)
		for _, p := range g.powers[i+1 : i+1+g.Sustain] {
			sustained = min(sustained, p)
		}
		g.level = max(g.level, sustained)
	}
	if g.level = max(g.level, g.Brief*g.powers[i]); g.passed < g.Quiet*g.level*g.nPassed {
		g.to.Restart()
		g.inBurst, g.passed, g.nPassed = false, 0, 0
	}
	from, to := max(i-1, 0)*g.block, min((i+1)*g.block, len(g.held))
	power := g.powers[i]
	switch loud := power > g.Quiet*g.level; {
	case loud:
		if !g.inBurst {
			first := g.edge(max(from, g.next), to, 1, power)
			g.to.Silence(g.held[g.next:first])
			g.inBurst, g.next = true, first
		}
		g.passed += power
		g.nPassed++
	case g.inBurst:
		g.end(from, to, g.powers[i-1])
	}
}

func (g *Gate) end(from, to int, power float64) {
	if last := g.edge(to-1, max(from, g.next)-1, -1, power); last >= g.next {
		g.to.Signal(g.held[g.next : last+1])
		g.next = last + 1
	}
	g.to.End()
	g.inBurst = false
}

// edge walks from the silent side and returns the first sample of signal: where the running
// sum of power above the threshold is least, which a stray noise peak does not move.
func (g *Gate) edge(from, to, step int, power float64) int {
	threshold := g.Quiet * max(g.level, power)
	edge, sum, least := from, 0.0, 0.0
	for i := from; i != to; i += step {
		if sum += float64(vec.Norm(g.held[i])) - threshold; sum < least {
			edge, least = i+step, sum
		}
	}
	return edge
}
