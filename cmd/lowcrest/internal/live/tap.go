package live

import (
	"math"
	"time"

	"github.com/lowcrest/lowcrest/radio"
)

type tap struct {
	meter    *Meter
	catchers []*catcher
	rail     rail
}

func (t *tap) pass(samples []complex64, shortfalls int64, known bool) {
	t.meter.write(samples, t.rail, shortfalls, known)
	for _, c := range t.catchers {
		c.write(samples)
	}
}

type tappedSource struct {
	radio.Source
	tap
	running radio.Overrunning // nil for a source that waits
}

// runningSource keeps what a receiver asks of a radio or a socket.
type runningSource struct{ *tappedSource }

func (s runningSource) Overruns() int64 { return s.running.Overruns() }

// tapSource takes the overruns from origin, which src reads.
func tapSource(src, origin radio.Source, m *Meter, catchers []*catcher) radio.Source {
	// Floats may lie over full scale and be whole. A converter's last step is further from it at 8 bits.
	s := &tappedSource{Source: src, tap: tap{m, catchers, rail{0.999, 1.001}}}
	if src.Info().Format.Size() == radio.CS8.Size() {
		s.rail.least = 0.99
	}
	if s.running, _ = origin.(radio.Overrunning); s.running != nil {
		return runningSource{s}
	}
	return s
}

func (s *tappedSource) Read(dst []complex64) (int, error) {
	n, err := s.Source.Read(dst)
	if s.running == nil {
		s.pass(dst[:n], 0, true)
	} else {
		s.pass(dst[:n], s.running.Overruns(), radio.OverrunsKnown(s.running))
	}
	return n, err
}

type tappedSink struct {
	radio.Sink
	tap
}

func (s *tappedSink) Write(samples []complex64) error {
	err := s.Sink.Write(samples)
	if err == nil {
		stats := s.Stats()
		s.pass(samples, stats.Underruns, !stats.UnderrunsUnknown)
	}
	return err
}

// A sender asks what kind of sink it has, so the tap must be of that kind too.
type (
	pacedSink struct {
		*tappedSink
		paced radio.Paced
	}
	releasingSink struct {
		pacedSink
		releaser radio.Releaser
	}
)

func (s pacedSink) Queued() time.Duration { return s.paced.Queued() }
func (s releasingSink) Release() error    { return s.releaser.Release() }

func tapSink(sink radio.Sink, integers bool, m *Meter, catchers []*catcher) radio.Sink {
	s := &tappedSink{sink, tap{m, catchers, rail{math.MaxFloat32, math.MaxFloat32}}}
	if integers {
		s.rail.least = 1
	}
	switch kind := sink.(type) {
	case radio.Releaser:
		return releasingSink{pacedSink{s, kind}, kind}
	case radio.Paced:
		return pacedSink{s, kind}
	}
	return s
}
