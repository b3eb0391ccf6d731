package check

import (
	"context"
	"errors"
	"math"

	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/radio"
)

const (
	// lookSamples, at the scope's rate, cost about as much as acquiring the signal does. A slow one gets lookSeconds instead.
	lookSamples = 120_000
	lookSeconds = 0.05
	// leastLookSubframes always hold a whole one, and the margins that it needs.
	leastLookSubframes = 2.5
	// mostLookSamples, at the source's rate, take 64 MB.
	mostLookSamples = 1 << 23
	// A pool begins at every poolLooks looks and lasts for twice as many, so the older of two has about a second's.
	poolLooks = 6
)

// A Monitor gives an [Analyser] one short look at a stream after another, on one thread, and pools what it reads.
type Monitor struct {
	analyser *Analyser
	rateHz   float64
	steady   bool
	pools    []*pool // the older first
	looks    int
}

// NewMonitor prepares for a stream at rateHz. If that is steady, no look is ever forgotten.
func NewMonitor(signal plan.Signal, rateHz float64, o Options, steady bool) (*Monitor, error) {
	a, err := NewAnalyser(signal, rateHz, o)
	if err != nil {
		return nil, err
	}
	a.scope.inLooks, a.scope.imageHidden = true, true // the I/Q imbalance would cost as much as the EVM
	m := &Monitor{analyser: a, rateHz: rateHz, steady: steady, pools: make([]*pool, 2)}
	if steady {
		m.pools = m.pools[:1]
	}
	for i := range m.pools {
		if m.pools[i], err = newPool(&a.scope); err != nil {
			return nil, err
		}
	}
	return m, nil
}

// LookSamples is the length of look that measures everything at the least cost.
func (m *Monitor) LookSamples() int {
	const leastSegments = 3
	s := &m.analyser.scope
	samples := max(min(lookSamples, lookSeconds*s.RateHz), float64(leastSegments*s.spectrumSamples()))
	if m.analyser.demodulator != nil {
		samples = max(samples, leastLookSubframes*float64(s.longestSamples()))
	}
	return int(min(math.Ceil(samples*m.rateHz/s.RateHz+2*ringingSamples*max(m.rateHz/s.RateHz, 1)), mostLookSamples))
}

// Look measures an unbroken stretch of the stream. It returns that alone, and pooled with those before it.
// Either is nil if it had no signal, and holds until the next call.
func (m *Monitor) Look(ctx context.Context, samples []complex64) (alone, pooled *Snapshot, err error) {
	a := m.analyser
	if a.rewind(); m.steady && m.pools[0].input.levels.Samples() > lookSamples {
		a.driveLevels = m.pools[0].input.levels // near saturation, the chance of one look's level would show
	}
	if m.looks++; !m.steady && m.looks%poolLooks == 0 {
		m.pools[0], m.pools[1] = m.pools[1], m.pools[0]
		m.pools[1].reset()
	}
	if err = m.write(ctx, samples); err == nil {
		err = a.Flush()
	}
	switch a.Close(); {
	case errors.Is(err, errSilent):
	case err != nil:
		return nil, nil, err
	default:
		alone = new(a.Snapshot())
		if d := a.demodulator; d != nil { // a subframe that the look's end has cut is no loss
			alone.BlocksBad = d.undecoded.count
		}
		for _, p := range m.pools {
			if err := p.add(a, alone); err != nil {
				return nil, nil, err
			}
		}
	}
	if pooled = m.pools[0].snapshot(); pooled != nil && alone != nil && len(pooled.Figures.Tests) > 0 { // the other notes would be of one look's chance
		a.noteSpectrum((*notes)(&pooled.Notes), pooled.Figures)
	}
	return alone, pooled, nil
}

// write leaves out the ends, where a cut makes the reconstruction overshoot.
func (m *Monitor) write(ctx context.Context, samples []complex64) error {
	ratio := m.analyser.RateHz() / m.rateHz
	from := int(ringingSamples * max(ratio, 1))
	at, to := 0, int(float64(len(samples))*ratio)-from
	if d := m.analyser.demodulator; d != nil {
		d.lookSamples = int64((to - from) * m.analyser.scope.stride)
	}
	return m.analyser.read(ctx, radio.FromSamples(samples, radio.Info{RateHz: m.rateHz}), func(part []complex64) error {
		start, end := min(max(from-at, 0), len(part)), min(max(to-at, 0), len(part))
		at += len(part)
		m.analyser.overhear(part[:start])
		err := m.analyser.Write(part[start:max(start, end)])
		m.analyser.overhear(part[max(start, end):])
		return err
	})
}

// rewind readies a for another stretch of the same stream.
func (a *Analyser) rewind() {
	if d := a.demodulator; d != nil {
		d.keepsFeed = d.good > 0
	}
	if a.forget(); a.off != nil {
		a.off.reset()
	}
	a.silence.Reset()
	a.gate.Reset()
	a.recent.restart()
	a.overheard, a.total, a.gated, a.err, a.driveLevels = 0, 0, 0, nil, nil
	a.silentFirst, a.silentLast, a.silentEnergy, a.quietDB = false, false, 0, math.Inf(1)
}
