package check

import (
	"errors"
	"math"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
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
	scope     *Scope
	analyser  *modem.Analyser // behind decimator
	decimator decimator
	excerpt   *excerpt // may be nil

	feed        *pa.Amplifier // what the receiver listens behind, or nil
	keepsFeed   bool          // since it has decoded a Monitor's last look
	lookSamples int64         // the length of a Monitor's look, or 0

	receiver *modem.Receiver // which hears the coarse samples
	fed      []complex64
	padding  []complex64 // zeros round a burst, since its edges are cut close

	history    history     // of the samples to measure, behind decimator
	subframe   []complex64 // one of them, with margins
	burstStart int64
	cutAtStart bool  // the recording begins within this burst
	onFrom     int64 // where its margin ends
	written    int64
	skipped    int64 // samples of the recording before this burst that were not written
	delay      int   // of the samples to measure, behind those that the receiver hears

	soundings       *soundings  // may be nil
	awaited         []awaited   // in order
	whole, recorded history     // at the full rate, after the amplifier and, for the excerpt, before it
	sounding        []complex64 // one window of either

	good, bad int64
	covered   int64 // the samples in which the good ones are sent
	measured  int64
	sumCFOHz  float64
	snr       mean // of the subframes that are whole
	// excused samples can be in no subframe: a burst's transients, and what the recording's ends have cut.
	excused, cutAtEnd int64
	undecoded         undecoded
	overhang          overhang
}

// undecoded holds what can be seen of the whole subframes that did not decode: their decision-directed EVM.
type undecoded struct {
	count   int64
	squares float64 // of percentages

	// The same of those since the last that decoded, and the worst EVM of a stretch of them.
	run                      int64
	runSquares, worstPercent float64
}

func (u *undecoded) add(percent float64, bundle int) {
	u.count, u.squares = u.count+1, u.squares+percent*percent
	if u.run, u.runSquares = u.run+1, u.runSquares+percent*percent; u.run*int64(bundle) >= frame.EVMSubframes {
		u.worstPercent = max(u.worstPercent, math.Sqrt(u.runSquares/float64(u.run)))
		u.run, u.runSquares = 0, 0
	}
}

// over returns q, which is that of so many good subframes, with the undecoded ones counted in.
// Their EVM reads low, so it never lowers q's.
func (u undecoded) over(q modem.Quality, good int64) modem.Quality {
	for _, percent := range []*float64{&q.EarlyPercent, &q.LatePercent} {
		switch {
		case u.count == 0:
		case math.IsNaN(*percent):
			*percent = math.Sqrt(u.squares / float64(u.count))
		default:
			*percent = max(*percent, math.Sqrt((*percent**percent*float64(good)+u.squares)/float64(good+u.count)))
		}
	}
	if u.worstPercent > q.WorstPercent {
		q.WorstPercent = u.worstPercent
	}
	return q
}

// overhang is the energy that bursts have before their first subframe or after their last, transients left out.
// The recording's own ends are kept apart, since they count only if silence lies beyond.
type overhang struct {
	first, inner, last float64
	end                int64 // of the present burst's latest subframe; 0 before there is one
}

func (o overhang) most(silentFirst, silentLast bool) float64 {
	if silentFirst {
		o.inner = max(o.inner, o.first)
	}
	if silentLast {
		o.inner = max(o.inner, o.last)
	}
	return o.inner
}

func newDemodulator(s *Scope, pieceSamples int, e *excerpt) (*demodulator, error) {
	analyser, decimator, err := s.newAnalyser()
	if err != nil {
		return nil, err
	}
	length, margin := s.longestSamples(), s.symbolSamples()
	padding := margin / 2
	if s.Signal.Schedule != nil { // a burst may fill only a part of its subframe
		padding = s.subframeSamples() / s.Signal.Params.BlockSubframes()
	}
	size := pieceSamples + max(min(historySubframes*length, mostHistory), 3*length)
	d := &demodulator{
		scope: s, analyser: analyser, decimator: decimator, excerpt: e,
		padding: make([]complex64, padding/s.stride), subframe: make([]complex64, (length+2*margin)/decimator.factor),
		history: history{size: size / decimator.factor}, whole: history{size: size}, recorded: history{size: size},
	}
	d.soundings, err = s.newSoundings()
	return d, err
}

// quality is that of every subframe found.
func (d *demodulator) quality() modem.Quality { return d.undecoded.over(d.analyser.Quality(), d.good) }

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
	d.soundings.reset()
	d.measured, d.covered, d.awaited, d.snr = 0, 0, nil, mean{}
	d.burstStart, d.written, d.good, d.bad, d.sumCFOHz = 0, 0, 0, 0, 0
	d.excused, d.cutAtEnd, d.delay, d.undecoded, d.overhang = 0, 0, 0, undecoded{}, overhang{}
}

func (d *demodulator) listen(hear func(modem.Subframe)) (*modem.Receiver, error) {
	signal, stride := d.scope.Signal, float64(d.scope.stride)
	receiver, err := modem.NewReceiver(signal.Params, signal.Method, modem.ReceiveOptions{RateHz: d.scope.RateHz / stride, Untimed: true}, func(s modem.Subframe) error {
		s.StartSample = (s.StartSample - float64(len(d.padding))) * stride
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
	d.fed = sized(d.fed, len(samples))
	feed.Apply(d.fed, samples)
	return d.fed
}

// chooseFeed tries the opening as it is, and then, in case it is predistorted, behind the
// amplifier at some likely drives. It keeps the one that decodes most cleanly. If none decodes,
// it listens behind driven, which may be nil, since the receiver's own EVM is then all there is.
func (d *demodulator) chooseFeed(opening []piece, amp, driven *pa.Amplifier, levels *pa.CCDF, designOBODB float64) error {
	if d.keepsFeed {
		return nil
	}
	feeds := []*pa.Amplifier{nil}
	for _, oboDB := range []float64{designOBODB, 3, 2, 1} {
		if driven, err := amp.AtOBO(levels, oboDB); err == nil {
			feeds = append(feeds, driven)
		}
	}
	samples := longest(opening).samples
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
	if mostGood == 0 {
		d.feed = driven
	}
	return nil
}

// write takes a piece as it is to be measured, and the recording's own samples of it: at the
// coarse rate, and for an excerpt at the fine one.
func (d *demodulator) write(p piece, coarse, fine []complex64) error {
	firstMargin, lastMargin := p.margins()
	if d.receiver == nil {
		d.burstStart, d.onFrom, d.excused, d.cutAtEnd = d.written, d.written+firstMargin, d.excused-d.cutAtEnd, 0
		d.overhang = overhang{first: d.overhang.first, inner: max(d.overhang.inner, d.overhang.last)}
		d.decimator.reset()
		d.history.restart()
		d.whole.restart()
		d.recorded.restart()
	}
	d.skipped = p.start - d.written
	if d.history.write(d.decimator.lower(p.samples, p.endsBurst)); d.soundings != nil {
		if d.whole.write(p.samples); d.excerpt != nil {
			d.recorded.write(fine)
		}
	}
	if d.written += int64(len(p.samples)); d.receiver == nil {
		d.cutAtStart = p.before == nil
	}

	if d.receiver == nil {
		if p.endsBurst && d.isScrap(int64(len(p.samples))-firstMargin-lastMargin) {
			if d.scope.Signal.Schedule != nil && (p.before == nil || p.after == nil) { // the recording's end has cut it
				d.excused += int64(len(p.samples)) - firstMargin - lastMargin
			}
			return nil
		}
		var err error
		if d.receiver, err = d.listen(d.measure); err != nil {
			return err
		}
	}
	err := d.receiver.Write(d.through(d.feed, coarse))
	if p.endsBurst {
		err = errors.Join(err, d.receiver.Write(d.padding), d.receiver.Close())
	}
	if d.measureSoundings(p); p.endsBurst {
		if d.receiver = nil; d.overhang.end > 0 {
			onTo := d.written - lastMargin
			d.overhang.last = d.spilt(d.overhang.end+d.transient(), onTo)
			d.cutAtEnd = d.cut(onTo - d.overhang.end)
			if d.excused += d.cutAtEnd; d.scope.Signal.HasSlots() { // beside one symbol, transients would excuse too much
				d.excused += 2 * d.transient()
			}
		}
	}
	return err
}

// isScrap reports whether a burst is too short to hold a subframe, an SRS or a preamble.
func (d *demodulator) isScrap(samples int64) bool {
	from, to := d.scope.extent(modem.Subframe{})
	if d.scope.Signal.Schedule == nil {
		return samples+2*int64(len(d.padding)*d.scope.stride) < to
	}
	return 8*samples < 7*(to-from)
}

func (d *demodulator) transient() int64 {
	return int64(transientSteps * offStepSeconds * d.scope.RateHz)
}

// cut is so many samples at an end of the recording, if they are too few to be a subframe, or else 0.
func (d *demodulator) cut(samples int64) int64 {
	if samples >= int64(d.scope.longestSamples()) {
		return 0
	}
	return max(samples, 0)
}

// spilt is the energy between two places, unless they are so far apart that a subframe was missed there.
func (d *demodulator) spilt(from, to int64) float64 {
	factor := int64(d.decimator.factor)
	first, end := (from-d.burstStart)/factor, (to-d.burstStart)/factor
	if !d.history.holds(first) || float64(to-from) > 0.9*float64(d.scope.subframeSamples()) {
		return 0
	}
	return float64(factor) * d.history.energy(first, end)
}

// place notes where a subframe lies, and reports whether its burst holds all of it.
func (d *demodulator) place(start, end int64) (whole bool) {
	if o := &d.overhang; o.end == 0 && d.burstStart == 0 {
		o.first = d.spilt(d.onFrom, start-d.transient())
		d.excused += d.cut(start - d.onFrom)
	} else if o.end == 0 {
		o.inner = max(o.inner, d.spilt(d.onFrom, start-d.transient()))
	}
	d.overhang.end = end
	slack := int64(d.scope.symbolSamples() / 4) // about a transient, which a transmitter may take
	if !d.scope.Signal.HasSlots() {             // a cut would be all of its error
		slack /= 32
	}
	if d.lookSamples > 0 && (start+d.skipped < 0 || end+d.skipped > d.lookSamples) { // among so few subframes, a cut would show
		return false
	}
	return start >= d.burstStart-slack && d.overhang.end <= d.written+slack && (d.delay == 0 || d.overhang.end <= d.written)
}

func (d *demodulator) measure(s modem.Subframe) {
	s.StartSample += float64(d.burstStart)
	start, end := d.scope.extent(s)
	start, end = start+int64(s.StartSample)+int64(d.delay), end+int64(s.StartSample)+int64(d.delay)
	whole := d.place(start, end)
	if whole {
		d.snr.add(decibel.ToPower(s.SNRDB), 1)
	}
	if !s.OK {
		if d.bad++; !whole {
			d.excused += min(end, d.written) - max(start, d.burstStart)
		} else if s.EVMPercent < math.Inf(1) {
			d.undecoded.add(s.EVMPercent, d.scope.Signal.Params.BlockSubframes())
		}
		return
	}
	d.good, d.undecoded.run, d.undecoded.runSquares = d.good+1, 0, 0
	if d.covered += end - start; !d.scope.Signal.HasSlots() {
		d.covered += d.transient() / 4 // for the window and the filter, at 15 dB down
	}
	if d.sumCFOHz += s.CFOHz; !whole { // the code has made up for a part that is missing
		return
	}
	if d.excerpt != nil {
		d.excerpt.note(s)
	}
	undelayed := s
	s.StartSample = d.decimator.place(s.StartSample + float64(int64(d.delay)-d.burstStart))
	first := int64(s.StartSample) - int64(d.scope.symbolSamples()/d.decimator.factor)
	if !d.history.holds(first) {
		return
	}
	d.history.read(d.subframe, first)
	s.StartSample -= float64(first)
	if d.analyser.Add(d.subframe, s, d.scope.Signal.LOOffsetHz) {
		d.addImbalance(d.burstStart + first*int64(d.decimator.factor) + int64(d.decimator.lead()))
		d.await(undelayed)
	}
}
