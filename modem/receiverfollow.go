package modem

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/modem/internal/track"
)

// follower decides where the subframes are.
//
// After a good block it is locked, and reads the next subframe where it is
// due. After a bad one it goes on reading where subframes are due, but also
// searches, and holds its reports back: a search may show that the signal had
// moved. What a search finds is followed backwards too, through the samples
// kept, so a slow acquisition loses nothing.
type follower struct {
	layout      *track.Layout
	demodulator *track.Demodulator
	searcher    *track.Searcher
	demapper    *demapper
	evm         *evmGauge
	report      func(Subframe) error

	length     float64 // of a subframe
	history    int     // subframes kept while searching
	inputScale float64 // input samples in one of the follower's
	span       track.Span
	end        float64 // of the stream, once it is known

	locked    bool
	due       track.Fix
	absent    int     // subframes due in a row that were not there; none is due from history on
	failing   int     // subframes due in a row that were there, and bad
	fruitless int     // searches in a row that had proposals, or were skipped
	floor     float64 // no subframe that starts before this is left to report
	clear     float64 // nor one that starts before this, unless its block is good

	block []byte
	held  []sighting // oldest first; the spare capacity keeps its blocks' memory
}

// sighting is the outcome of reading a subframe.
type sighting struct {
	Subframe
	fix      track.Fix
	evidence float64
	entire   bool
}

// standing is where a fix comes from.
type standing uint8

const (
	predicted standing = iota // from the subframe beside it
	proposed                  // by a search; a bad block is dropped, so need not be finished
	chosen                    // the best of a search's proposals, though bad
)

// Levels of track.Quality's Evidence.
const (
	worthTrying   = 1  // where a subframe is due
	worthTracking = 4  // and for a search's proposal, worth trying
	present       = 10 // a bad block is reported
	convincing    = 25 // a proposal is followed although its block is bad
)

const (
	maxHistory        = 32 // subframes
	maxHistorySamples = 1 << 21

	// A signal that is there but stays bad, such as another cell's, is searched
	// only this often, so that a live receiver keeps up.
	patience = 8
)

func newFollower(p *plan, l *track.Layout, inputScale float64, report func(Subframe) error, path simd.Path) *follower {
	history := max(2, min(maxHistory, maxHistorySamples/l.Samples()))
	f := &follower{
		layout: l, demodulator: track.NewDemodulator(l, path), demapper: p.newDemapper(), report: report,
		length: float64(l.Samples()), history: history, inputScale: inputScale, end: math.Inf(1),
		absent: history, clear: math.Inf(-1), floor: float64(-2 * l.Size), // the code may make up for a clipped start
		block: make([]byte, p.blockBytes), held: make([]sighting, 2*history+8),
	}
	for i := range f.held {
		f.held[i].Block = make([]byte, p.blockBytes)
	}
	f.held = f.held[:0]
	f.evm = newEVMGauge(p, f.demapper, path)
	f.searcher = track.NewSearcher(f.demodulator, path)
	f.searcher.Restart(int64(f.floor))
	return f
}

// horizon is the earliest start that may still be read.
func (f *follower) horizon() float64 {
	if f.locked {
		return f.floor
	}
	return max(f.floor, float64(f.searcher.Next())-float64(f.history)*f.length)
}

// oldest is the first sample still needed.
func (f *follower) oldest() int64 {
	first := int64(f.horizon())
	if !f.locked {
		first = min(first, f.searcher.Next())
	}
	return first - 2*int64(f.layout.Margin())
}

// lead is the silence needed before the stream.
func (f *follower) lead() int { return int(-f.oldest()) }

// memory is the most samples that are needed at once.
func (f *follower) memory() int {
	return (f.history+2)*f.layout.Samples() + f.searcher.Reach() + 2*f.layout.Margin()
}

// finished reports whether no subframe can start in what is left of the stream.
func (f *follower) finished() bool {
	if f.locked {
		return f.floor+f.length/2 > f.end-float64(f.layout.Size)
	}
	return float64(f.searcher.Next()) > f.end-f.length/2
}

// run does all that span has the samples for.
func (f *follower) run(span track.Span) (err error) {
	f.span = span
	for err == nil {
		// What is due comes first, as one bad block is far likelier than a move.
		next := f.searcher.Next()
		if f.locked || f.absent < f.history && f.due.Start < float64(next)+2*f.length {
			if int64(f.due.Start+f.length)+int64(f.layout.Margin()) > span.End() {
				return nil
			}
			err = f.follow()
		} else {
			if next+int64(f.searcher.Reach()) > span.End() {
				return nil
			}
			err = f.search()
		}
	}
	return err
}

// follow reads the subframe that is due.
func (f *follower) follow() error {
	s := f.read(f.due, predicted)
	f.due = f.layout.Step(s.fix, 1)
	if s.OK {
		f.hold(s)
		return f.lock()
	}
	if f.locked {
		f.locked = false
		f.searcher.Restart(int64(f.floor))
	}
	if s.evidence < present {
		f.absent, f.failing = f.absent+1, 0
		return nil
	}
	f.absent, f.failing = 0, f.failing+1
	f.hold(s)
	return nil
}

// lock reports all that is held, which ends with a good subframe.
func (f *follower) lock() error {
	f.locked, f.absent, f.failing, f.fruitless = true, 0, 0, 0
	return f.release(math.Inf(1))
}

// search looks at one more subframe's length of the stream.
func (f *follower) search() error {
	var best track.Fix
	var most float64
	skip := (f.failing > patience/2 || f.fruitless > 2*patience) && f.fruitless%patience != 0
	proposals := f.searcher.Step(f.span, skip)
	if f.fruitless++; !skip && len(proposals) == 0 {
		f.fruitless = 0
	}
	for _, proposal := range proposals {
		if proposal.Start < f.floor {
			continue
		}
		s := f.read(proposal, proposed)
		if s.OK {
			f.adopt(s)
			return f.lock()
		}
		// Later proposals are less likely, so must be clearly better. One that
		// overlaps the last report has only borrowed its references.
		if s.entire && s.evidence > 1.5*most && proposal.Start > f.clear {
			best, most = proposal, s.evidence
		}
	}
	if most > convincing && f.failing == 0 && !f.holdsOneAt(best) {
		f.adopt(f.read(best, chosen))
		f.absent, f.failing = 0, 1
	}
	return f.release(f.horizon())
}

func (f *follower) holdsOneAt(fix track.Fix) bool {
	return slices.ContainsFunc(f.held, func(s sighting) bool {
		return s.entire && math.Abs(s.fix.Start-fix.Start) < f.length-float64(f.layout.Size)
	})
}

// adopt takes s and the subframes before it in place of any held that overlap them.
func (f *follower) adopt(s sighting) {
	f.due = f.layout.Step(s.fix, 1)
	kept, first := len(f.held), s.fix.Start
	f.hold(s)
	for absent := 0; absent < patience; {
		before := f.layout.Step(s.fix, -1)
		if before.Start < f.horizon() {
			break
		}
		if s = f.read(before, predicted); s.OK || s.entire && s.evidence > present {
			absent, first = 0, s.fix.Start
			f.hold(s)
		} else {
			absent++
		}
	}
	slices.Reverse(f.held[kept:])
	for kept > 0 && f.held[kept-1].fix.Start+f.length-float64(f.layout.Size) > first {
		kept--
		f.remove(kept)
	}
}

func (f *follower) hold(s sighting) {
	f.held = slices.Grow(f.held, 1)[:len(f.held)+1]
	last := &f.held[len(f.held)-1]
	s.Block = append(last.Block[:0], s.Block...)
	*last = s
}

// remove moves a held sighting into the spare capacity.
func (f *follower) remove(i int) {
	s, last := f.held[i], len(f.held)-1
	copy(f.held[i:], f.held[i+1:])
	f.held[last] = s
	f.held = f.held[:last]
}

// release reports the held subframes that start before a time.
func (f *follower) release(before float64) error {
	for len(f.held) > 0 && f.held[0].fix.Start < before {
		if err := f.emit(f.held[0]); err != nil {
			return err
		}
		f.remove(0)
	}
	return nil
}

func (f *follower) emit(s sighting) error {
	// Half a subframe, since dropped samples may bring the next one early.
	f.floor = s.fix.Start + f.length/2
	slack := float64(f.layout.Size) / 2
	f.clear = s.fix.Start + f.length - slack
	if cut := s.fix.Start < -slack || s.fix.Start+f.length > f.end+slack; cut && !s.OK {
		return nil
	}
	return f.report(s.Subframe)
}

// read demodulates and decodes the subframe at fix. Its block is valid until the next read.
func (f *follower) read(fix track.Fix, as standing) sighting {
	d, corrected := f.demodulator, fix
	q := d.Demodulate(f.span, &corrected, as != predicted)
	s := sighting{fix: fix, evidence: q.Evidence, entire: q.Entire}
	if q.Evidence < worthTrying || as != predicted && q.Evidence < worthTracking {
		return s
	}
	ok := f.decode(q, fix.Number, as)
	if !ok {
		if again, differs := d.Reconsider(&corrected, q); differs && again.Evidence > worthTrying {
			q, ok = again, f.decode(again, fix.Number, as)
		}
	}
	if ok = ok || f.retry(q, fix.Number); ok || q.Evidence > worthTracking {
		s.fix = corrected
	}
	s.Subframe = Subframe{
		Number: fix.Number, StartSample: s.fix.Start * f.inputScale,
		CFOHz: f.layout.Carrier(s.fix) * f.demapper.plan.grid.SpacingHz, ClockPPM: -1e6 * s.fix.Stretch,
		SNRDB: decibel.FromPower(q.SNR), OK: ok, Block: f.block,
	}
	if ok {
		s.EVMPercent = f.evm.ofGood(d, float32(q.Noise), f.block, fix.Number)
	} else {
		s.EVMPercent = f.evm.ofBad()
	}
	return s
}

func (f *follower) decode(q track.Quality, number int, as standing) bool {
	f.demapper.equalise(f.demodulator.Cells, f.demodulator.Channel, float32(q.Noise))
	if as == proposed {
		return f.demapper.decoder.Try(f.block, f.demapper.soft, number)
	}
	return f.demapper.decodeBlock(f.block, number)
}
