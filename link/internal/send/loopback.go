package send

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem"
)

const (
	// steadyBlocks are decoded before a signal is trusted on the strength of its EVM.
	steadyBlocks = 32
	// lateBlocks is more than a receiver needs to acquire a clean signal. Its search for one that it cannot is slow.
	lateBlocks = 6
	// rehearsedSamples keep a rehearsal near a tenth of a second.
	rehearsedSamples = 2_500_000
)

// errLost stops the receiver, whose search for more would be slow.
var errLost = errors.New("a block was lost")

// A loopback decodes a signal as it is made, until it has lost a block or proved that it will lose none. Its methods do nothing on nil.
type loopback struct {
	receiver *modem.Receiver // nil once there is a verdict
	bits     int             // of the samples as written; 0 for floats
	rounded  []complex64
	lost     func(goodBlocks int64)
	endsIdle bool // a loop of packets, whose last block is cut short and carries nothing

	ampleEVMPercent, worstEVMPercent float64
	endedBlocks                      int64 // in the bursts that have ended
	burstSamples                     int64 // in the present one
	good                             int64
}

// Listen decodes the samples from here on, rounded to so many bits or else 0, and calls lost at most once. It spares a signal that is known to decode.
func (s *Signal) Listen(bits int, lost func(goodBlocks int64)) (err error) {
	if s.isProven() {
		return nil
	}
	l := &loopback{bits: bits, lost: lost, ampleEVMPercent: ampleEVMPercent(s.plan)}
	l.endsIdle = s.options.Loop && !s.plan.Raw && s.blocks.pattern == nil
	o := modem.ReceiveOptions{RateHz: s.info.RateHz, OffsetHz: -s.plan.LOOffsetHz}
	if l.receiver, err = modem.NewReceiver(s.plan.Params, s.plan.Method, o, l.count); err == nil {
		s.loopback = l
	}
	return err
}

// Rehearse is Listen for a signal that cannot wait for a receiver, or is not sent: it decodes a short test pattern now.
func (s *Signal) Rehearse(ctx context.Context, bits int, lost func(goodBlocks int64)) error {
	if s.isProven() {
		return nil
	}
	subframes := max(2, rehearsedSamples/s.tx.Samples(1))
	o := Options{Duration: time.Duration(subframes) * subframeLength(s.plan), Threads: s.options.Threads}
	if s.HasShortGaps() {
		o.Repeat, o.Gap, o.Burst = true, s.options.Gap, time.Duration(max(1, s.burstBlocks()))*subframeLength(s.plan)
	}
	trial, err := New(ctx, s.plan, nil, o)
	if err != nil {
		return err
	}
	defer func() { _ = trial.Close() }() // it only stops the workers
	for err = trial.Listen(bits, lost); err == nil && trial.loopback.listening(); {
		_, err = trial.Next()
	}
	if errors.Is(err, io.EOF) {
		trial.loopback.end()
		return nil
	}
	return err
}

// wholeBlocks leaves out a loop's lead-in, and its last block, whose end lies at the loop's start.
func (s *Signal) wholeBlocks() int64 {
	if s.blocks.loop != nil {
		return s.blocks.sent.Load() - s.blocks.loop.period - 1
	}
	return s.blocks.sent.Load()
}

func (l *loopback) listening() bool { return l != nil && l.receiver != nil }

func (l *loopback) count(s modem.Subframe) error {
	skipped := l.endedBlocks == 0 && s.StartSample > (float64(l.good)+0.5)*l.receiver.SubframeSamples()
	if !s.OK || skipped {
		return errLost
	}
	l.good, l.worstEVMPercent = l.good+1, max(l.worstEVMPercent, s.EVMPercent)
	return nil
}

func (l *loopback) hear(samples []complex64) {
	if !l.listening() {
		return
	}
	if l.bits > 0 {
		l.rounded = append(l.rounded[:0], samples...)
		samples = l.rounded
		vec.Quantise(samples, l.bits, 1)
	}
	l.burstSamples += int64(len(samples))
	l.write(samples)
}

func (l *loopback) hearSilence(zeros []complex64) {
	if l.listening() {
		l.write(zeros)
	}
}

func (l *loopback) write(samples []complex64) {
	heard := l.endedBlocks + int64(float64(l.burstSamples)/l.receiver.SubframeSamples())
	switch err := l.receiver.Write(samples); {
	case err != nil || heard > l.good+lateBlocks:
		l.receiver = nil
		l.lost(l.good)
	case l.endedBlocks == 0 && l.good >= steadyBlocks && l.worstEVMPercent < l.ampleEVMPercent: // each later burst must be acquired anew
		l.receiver = nil
	}
}

// endBurst is told how many blocks all the bursts have had.
func (l *loopback) endBurst(blocks int64) {
	if l != nil {
		l.endedBlocks, l.burstSamples = blocks, 0
	}
}

// end gives the verdict on a signal that has been made to its end.
func (l *loopback) end() {
	if !l.listening() {
		return
	}
	if err := l.receiver.Close(); l.good < l.endedBlocks || err != nil && !l.endsIdle {
		l.lost(l.good)
	}
}
