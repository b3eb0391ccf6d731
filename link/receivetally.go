package link

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/modem"
)

// tally counts the subframes of a reception and passes their blocks on.
type tally struct {
	cfg                     Config
	rateHz, subframeSamples float64
	period                  int
	blocks                  unpacker

	samples, good, failed, bursts int64
	first, last                   modem.Subframe
	cfoHz, snr, evmSquared        float64 // sums
}

// unpacker makes a payload of blocks.
type unpacker interface {
	// add takes a subframe. By its timing and number, so many were lost before it.
	add(s modem.Subframe, lost int64) error
	counts() (missed, ignored int64)
	// close writes what it holds and sets r's Payload and Pattern.
	close(r *Reception) error
}

func newTally(cfg Config, rateHz float64, payload io.Writer) *tally {
	if payload == nil {
		payload = nowhere{}
	}
	grid, _ := cfg.Grid() // a bad config is refused before any subframe comes
	t := &tally{cfg: cfg, rateHz: rateHz, period: grid.Period}
	if cfg.Raw {
		t.blocks = &rawUnpacker{out: payload}
	} else {
		t.blocks = newPacketUnpacker(payload)
	}
	return t
}

// nowhere is a file that keeps nothing.
type nowhere struct{}

func (nowhere) Write(p []byte) (int, error)            { return len(p), nil }
func (nowhere) WriteAt(p []byte, _ int64) (int, error) { return len(p), nil }

func (t *tally) add(s modem.Subframe) error {
	// No packet is all zeros, but that block passes its CRC at any MCS.
	s.OK = s.OK && (t.cfg.Raw || !isBlank(s.Block))
	var lost int64
	if t.bursts == 0 {
		t.first, t.bursts = s, 1
	} else if n, unbroken := t.lostBefore(s); unbroken {
		lost = n
	} else {
		lost, t.bursts = n, t.bursts+1
	}
	if t.last = s; s.OK {
		t.good++
	} else {
		t.failed++
	}
	t.cfoHz += s.CFOHz
	t.snr += decibel.ToPower(s.SNRDB)
	t.evmSquared += s.EVMPercent * s.EVMPercent
	return t.blocks.add(s, lost)
}

func isBlank(block []byte) bool {
	return !slices.ContainsFunc(block, func(b byte) bool { return b != 0 })
}

// lostBefore counts the subframes that were sent between the last and s.
func (t *tally) lostBefore(s modem.Subframe) (lost int64, unbroken bool) {
	const (
		timingSlack = 0.01 // subframes
		clockSlack  = 20e-6
	)
	steps := (s.StartSample - t.last.StartSample) / (t.subframeSamples * (1 - 1e-6*s.ClockPPM))
	byTime, byNumber := int64(math.Round(steps))-1, int64((s.Number-t.last.Number-1+t.period)%t.period)
	switch {
	case math.Abs(steps-math.Round(steps)) < timingSlack+clockSlack*steps && byTime%int64(t.period) == byNumber:
		return byTime, true
	case s.Number == t.cfg.FirstSubframe: // a repeat
		return 0, false
	default: // an underrun or an overrun
		return byNumber, false
	}
}

// reception gives the figures so far.
func (t *tally) reception() Reception {
	missed, ignored := t.blocks.counts()
	found := float64(t.good + t.failed)
	r := Reception{
		Samples: t.samples, BlocksOK: t.good, BlocksBad: t.failed + missed, BlocksMissed: missed, BlocksIgnored: ignored,
		Bursts: t.bursts, StartSeconds: t.first.StartSample / t.rateHz, FirstSubframe: new(t.first.Number),
		CFOHz: t.cfoHz / found, ClockPPM: t.last.ClockPPM,
		SNRDB: decibel.FromPower(t.snr / found), EVMPercent: math.Sqrt(t.evmSquared / found),
	}
	if found == 0 {
		r.StartSeconds, r.ClockPPM, r.FirstSubframe = math.NaN(), math.NaN(), nil
	}
	return r
}

// close ends the payload and says what, if anything, was lost.
func (t *tally) close() (Reception, error) {
	r := t.reception()
	if err := t.blocks.close(&r); err != nil {
		return r, err
	}
	blocks := r.BlocksOK + r.BlocksBad
	if r.Pattern != nil {
		r.Pattern.BitErrorRate = float64(r.Pattern.BitErrors) / float64(r.Pattern.Bits)
		r.Pattern.BlockErrorRate = float64(r.BlocksBad) / float64(blocks)
	}
	switch {
	case r.Payload != nil:
		r.Payload.Missing = append([]frame.Range{}, r.Payload.Missing...) // a list in JSON, even when it is empty
		return r, r.Payload.Err()
	case r.BlocksBad > 0:
		return r, fmt.Errorf("%d of the test pattern's %d blocks were bad or missing", r.BlocksBad, blocks)
	case r.Pattern.BitErrors > 0:
		return r, fmt.Errorf("%d of the test pattern's %d bits were wrong, in blocks that passed their CRC", r.Pattern.BitErrors, r.Pattern.Bits)
	}
	return r, nil
}

// patternWatch counts errors in what may be the test pattern.
type patternWatch struct {
	frame.PatternChecker
	matched bool
	doubts  int
}

// Looking for the pattern in other data is slow, so it stops at maxDoubts.
const (
	maxDoubts   = 256
	doubtOfGood = maxDoubts / 16 // a good block that is not the pattern
)

func (w *patternWatch) check(data []byte, good bool, lost int64) {
	if w.doubts >= maxDoubts {
		return
	}
	if w.matched {
		w.Skip(lost * int64(len(data)))
	}
	switch found := w.Check(data); {
	case found:
		w.matched, w.doubts = true, 0
	case good:
		w.doubts += doubtOfGood
	case !w.matched:
		w.doubts++
	}
}

// pattern is nil unless the data was the test pattern.
func (w *patternWatch) pattern() *Pattern {
	if !w.matched || w.doubts >= maxDoubts {
		return nil
	}
	return &Pattern{Bits: w.Bits, BitErrors: w.BitErrors}
}
