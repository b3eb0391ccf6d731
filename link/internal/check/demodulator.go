package check

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
)

const (
	// A receiver may report a subframe this late.
	historySubframes = 48
	mostHistory      = 6 << 20 // samples
)

// demodulator learns what was sent from the cleanest point of the chain, and measures the
// last point against it. So an amplifier that is driven too hard to decode still gets an EVM.
type demodulator struct {
	scope    *Scope
	analyser *modem.Analyser
	excerpt  *excerpt // may be nil

	feed     *pa.Amplifier // what the receiver listens behind, or nil
	receiver *modem.Receiver
	fed      []complex64
	padding  []complex64 // zeros round a burst, since its edges are cut close

	history    []complex64 // a ring of the samples to measure
	subframe   []complex64 // one of them, with margins
	burstStart int64
	written    int64

	good, bad int64
	sumCFOHz  float64
}

func newDemodulator(s *Scope, pieceSamples int, e *excerpt) (*demodulator, error) {
	analyser, err := s.newAnalyser()
	length, margin := s.subframeSamples(), s.symbolSamples()
	return &demodulator{
		scope: s, analyser: analyser, excerpt: e, fed: make([]complex64, pieceSamples),
		padding: make([]complex64, margin/2), subframe: make([]complex64, length+2*margin),
		history: make([]complex64, pieceSamples+max(min(historySubframes*length, mostHistory), 3*length)),
	}, err
}

// trusted reports whether enough blocks decoded for their EVM to stand for the signal's.
func (d *demodulator) trusted() bool { return d.good > 0 && d.good >= d.bad }

// stop ends a receiver that was left in mid-burst. d may be nil.
func (d *demodulator) stop() {
	if d != nil && d.receiver != nil {
		_ = d.receiver.Close() // its results are not wanted
		d.receiver = nil
	}
}

func (d *demodulator) reset() {
	d.stop()
	d.analyser.Reset()
	d.feed, d.burstStart, d.written, d.good, d.bad, d.sumCFOHz = nil, 0, 0, 0, 0, 0
}

func (d *demodulator) listen(hear func(modem.Subframe)) (*modem.Receiver, error) {
	signal := d.scope.Signal
	receiver, err := modem.NewReceiver(signal.Params, signal.Method, modem.ReceiveOptions{RateHz: d.scope.RateHz}, func(s modem.Subframe) error {
		s.StartSample -= float64(len(d.padding))
		hear(s)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return receiver, receiver.Write(d.padding)
}

func (d *demodulator) through(feed *pa.Amplifier, samples []complex64) []complex64 {
	if feed == nil {
		return samples
	}
	return amplify(feed, d.fed, samples)
}

// chooseFeed tries the opening as it is, and then, in case it is predistorted, behind the
// amplifier at some likely drives. It keeps the one that decodes most cleanly.
func (d *demodulator) chooseFeed(opening []piece, amp *pa.Amplifier, levels *pa.CCDF, designOBODB float64) error {
	feeds := []*pa.Amplifier{nil}
	for _, oboDB := range []float64{designOBODB, 3, 2, 1} {
		if driven, err := amp.AtOBO(levels, oboDB); err == nil {
			feeds = append(feeds, driven)
		}
	}
	samples := slices.MaxFunc(opening, func(a, b piece) int { return cmp.Compare(len(a.samples), len(b.samples)) }).samples
	mostGood, leastEVM := 0, math.Inf(1)
	for i, feed := range feeds {
		good, evm := 0, 0.0
		receiver, err := d.listen(func(s modem.Subframe) {
			if s.OK {
				good, evm = good+1, evm+s.EVMPercent
			}
		})
		if err != nil {
			return err
		}
		if err := errors.Join(receiver.Write(d.through(feed, samples)), receiver.Write(d.padding), receiver.Close()); err != nil {
			return err
		}
		if good > mostGood || good == mostGood && evm < leastEVM {
			d.feed, mostGood, leastEVM = feed, good, evm
		}
		if i > 0 && mostGood > 0 {
			break
		}
	}
	return nil
}

// write takes a piece of the recording, and the same piece as it is to be measured.
func (d *demodulator) write(p piece, final []complex64) error {
	if d.receiver == nil {
		d.burstStart = d.written
	}
	at := int(d.written % int64(len(d.history)))
	copy(d.history, final[copy(d.history[at:], final):])
	d.written += int64(len(final))

	if d.receiver == nil {
		if p.endsBurst && len(p.samples)+2*len(d.padding) < d.scope.subframeSamples() {
			return nil
		}
		var err error
		if d.receiver, err = d.listen(d.measure); err != nil {
			return err
		}
	}
	err := d.receiver.Write(d.through(d.feed, p.samples))
	if p.endsBurst {
		err = errors.Join(err, d.receiver.Write(d.padding), d.receiver.Close())
		d.receiver = nil
	}
	return err
}

func (d *demodulator) measure(s modem.Subframe) {
	if !s.OK {
		d.bad++
		return
	}
	d.good++
	d.sumCFOHz += s.CFOHz
	s.StartSample += float64(d.burstStart)
	if d.excerpt != nil {
		d.excerpt.note(s)
	}
	size := int64(len(d.history))
	first := int64(s.StartSample) - int64(d.scope.symbolSamples())
	from, to := max(first, d.burstStart), min(first+int64(len(d.subframe)), d.written)
	if from < d.written-size || from >= to {
		return
	}
	clear(d.subframe[:from-first])
	clear(d.subframe[to-first:])
	held := d.subframe[from-first : to-first]
	copy(held[copy(held, d.history[from%size:]):], d.history)
	s.StartSample -= float64(first)
	d.analyser.Add(d.subframe, s, d.scope.Signal.LOOffsetHz)
}
