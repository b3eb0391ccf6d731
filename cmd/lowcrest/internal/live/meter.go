package live

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/burst"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/radio"
)

// meteredSamples bound the cost of one reading. They are all of a HackRF's in a tick.
const meteredSamples = 1 << 21

// A span is what a Meter counted between two readings, or the sum of several such.
type span struct {
	end                         time.Time
	samples, metered, saturated int64
	energy                      float64
	peak                        float32 // of I or Q
	loudest                     float64 // the power of a chunk
	blocks
	shortfalls int64 // underruns or overruns
}

type blocks struct {
	good, bad int64
	found     int64 // the bad ones that were missed are not among them
	snr       float64
}

func (b blocks) plus(other blocks, times int64) blocks {
	return blocks{b.good + times*other.good, b.bad + times*other.bad, b.found + times*other.found, b.snr + float64(times)*other.snr}
}

func (s span) plus(other span) span {
	return span{
		other.end, s.samples + other.samples, s.metered + other.metered, s.saturated + other.saturated,
		s.energy + other.energy, max(s.peak, other.peak), max(s.loudest, other.loudest), s.blocks.plus(other.blocks, 1), s.shortfalls + other.shortfalls,
	}
}

// These are NaN where nothing was counted.
func (s span) levelDBFS() float64        { return decibel.FromPower(s.energy / float64(s.metered)) }
func (s span) saturatedPercent() float64 { return 100 * float64(s.saturated) / float64(s.metered) }
func (b blocks) lossPercent() float64    { return 100 * float64(b.bad) / float64(b.good+b.bad) }
func (b blocks) snrDB() float64          { return decibel.FromPower(b.snr / float64(b.found)) }

// Meter keeps the level and the block loss of a stream's last second. Its methods do nothing on nil.
type Meter struct {
	kernels vec.Kernels

	mu            sync.Mutex
	now, total    span
	recent        []span
	receiving     bool // a receiver counts every block
	uncountedGaps bool
}

// NewMeter returns one that has seen nothing.
func NewMeter() *Meter { return &Meter{kernels: vec.On(simd.Best())} }

// Source returns src with m on its samples.
func (m *Meter) Source(src radio.Source) radio.Source {
	if m == nil {
		return src
	}
	return tapSource(src, src, m, nil)
}

// A rail is the range of I and Q that counts as saturated.
type rail struct{ least, most float32 }

// write counts samples, and the stream's shortfalls so far.
func (m *Meter) write(samples []complex64, r rail, shortfalls int64, known bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	s := &m.now
	s.samples, s.shortfalls, m.uncountedGaps = s.samples+int64(len(samples)), shortfalls-m.total.shortfalls, !known
	if s.metered >= meteredSamples {
		return
	}
	peak := m.kernels.PeakPart(samples)
	s.metered, s.peak = s.metered+int64(len(samples)), max(s.peak, peak)
	for chunk := range slices.Chunk(samples, chunkSamples) {
		energy := m.kernels.Energy(chunk)
		s.energy, s.loudest = s.energy+energy, max(s.loudest, energy/chunkSamples)
	}
	if peak >= r.least && peak <= r.most {
		// The bits of floats order as their sizes do, and need no branch.
		const sign = 1 << 31
		least := int64(math.Float32bits(r.least))
		for _, x := range samples {
			s.saturated -= (least - 1 - int64(max(math.Float32bits(real(x))&^sign, math.Float32bits(imag(x))&^sign))) >> 63
		}
	}
}

// Received takes a receiver's running totals.
func (m *Meter) Received(got link.Reception) {
	if m == nil {
		return
	}
	all := blocks{good: got.BlocksOK, bad: got.BlocksBad, found: got.BlocksOK + got.BlocksBad - got.BlocksMissed}
	if d := got.Detections; d != nil && d.Detected > all.good { // a channel with no blocks
		all = blocks{good: d.Detected, bad: d.Missed, found: d.Detected}
	}
	if all.found > 0 {
		all.snr = decibel.ToPower(got.SNRDB) * float64(all.found)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.receiving, m.now.blocks = true, all.plus(m.total.blocks, -1)
	// A block that comes late takes back one that was counted as missed. The next reading makes up for that.
	m.now.bad = max(m.now.bad, 0)
}

// looked takes the blocks of a look, unless a receiver counts them all.
func (m *Meter) looked(b blocks) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.receiving {
		m.now.blocks = m.now.blocks.plus(b, 1)
	}
}

// quietPower is that under which the stream has lately been silent, by the analyser's rule.
func (m *Meter) quietPower() float64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	loudest := m.now.loudest
	for _, s := range m.recent {
		loudest = max(loudest, s.loudest)
	}
	return burst.Quiet * loudest
}

// A reading has the time since the last one, the last second, and the whole run.
type reading struct {
	latest, second, total    span
	receiving, uncountedGaps bool
}

// shortfallsIn is NaN where none was seen, but the radio cannot count them.
func (r reading) shortfallsIn(s span) float64 {
	if r.uncountedGaps && s.shortfalls == 0 {
		return math.NaN()
	}
	return float64(s.shortfalls)
}

func (m *Meter) read(now time.Time) reading {
	m.mu.Lock()
	defer m.mu.Unlock()
	const second = 950 * time.Millisecond // the readings' times jitter
	m.now.end = now
	m.recent = slices.DeleteFunc(append(m.recent, m.now), func(s span) bool { return now.Sub(s.end) > second })
	r := reading{latest: m.now, total: m.total.plus(m.now), receiving: m.receiving, uncountedGaps: m.uncountedGaps}
	for _, s := range m.recent {
		r.second = r.second.plus(s)
	}
	m.now, m.total = span{}, r.total
	return r
}

// Status describes the last second for a status line, ahead of the rest of that. It is called several times a second.
func (m *Meter) Status(rest string) string {
	if m == nil {
		return rest
	}
	r := m.read(time.Now())
	s := r.second
	text := fmt.Sprintf("input %.1f dBFS", s.levelDBFS())
	switch {
	case !(s.energy > 0):
		text = "input silent"
	case s.saturatedPercent() > notableSaturationPercent:
		text += ", saturated"
	}
	switch {
	case !r.receiving || r.total.found == 0:
	case s.good+s.bad == 0:
		text += ", no blocks in 1 s"
	default:
		text += fmt.Sprintf(", %.3g %% loss in 1 s", s.lossPercent())
	}
	return text + "; " + rest
}
