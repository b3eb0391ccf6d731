package link

import (
	"context"
	"errors"
	"sync"

	"github.com/lowcrest/lowcrest/internal/dsp/burst"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

const (
	// openingSamples of signal set an amplifier's drive.
	openingSamples = 1 << 20
	// A piece is long enough to be worth handing to another core, and to hold whole subframes.
	leastPiece        = 1 << 17
	pieceSubframes    = 4
	leastBurstSamples = 512 // in the blocks that tell signal from silence
)

// meters are what is read at one point of the chain.
type meters struct {
	levels   *pa.CCDF
	spectrum *pa.Spectrum
}

func (s *scope) newMeters() (meters, error) {
	spectrum, err := s.newSpectrum()
	return meters{pa.NewCCDF(s.symbolSamples()), spectrum}, err
}

func (m meters) write(samples []complex64, endsBurst bool) {
	m.levels.Write(samples)
	m.spectrum.Write(samples)
	if endsBurst {
		m.spectrum.Break()
	}
}

func (m meters) reset() {
	m.levels.Reset()
	m.spectrum.Reset()
}

// piece is a stretch of one burst.
type piece struct {
	samples   []complex64
	endsBurst bool
}

// checker runs the signal, as a gate finds it, through the amplifier and the meters.
// Places in the stream count samples of signal: silence takes no room.
type checker struct {
	scope   scope
	options CheckOptions

	amp         *pa.Amplifier // nil without one
	driveLevels *pa.CCDF      // of the whole signal, on a second reading
	driven      *pa.Amplifier // nil until the drive is set, or if none was given

	input, output meters
	demodulator   *demodulator // nil if the settings are not known
	excerpt       *excerpt     // nil without a search

	filling, amplified []complex64
	opening            []piece // held back until the drive is set
	held               int
	started            bool
	total              int64 // samples, silence included
	err                error
}

func newChecker(cfg Config, recordingHz float64, o CheckOptions) (*checker, error) {
	if !(recordingHz >= radio.MinRateHz && recordingHz <= radio.MaxRateHz) {
		return nil, errors.New("the source's sample rate is not known")
	}
	o, err := o.resolve(cfg)
	if err != nil {
		return nil, err
	}
	c := &checker{options: o}
	if c.scope, err = scopeFor(cfg, recordingHz, o); err != nil {
		return nil, err
	}
	if c.input, err = c.scope.newMeters(); err != nil {
		return nil, err
	}
	if c.output, err = c.scope.newMeters(); err != nil {
		return nil, err
	}
	length := max(leastPiece, min(pieceSubframes*c.scope.subframeSamples(), excerptSamples/2))
	c.filling = make([]complex64, 0, length)
	if o.Amplifier != nil {
		if c.amp, err = pa.NewAmplifier(*o.Amplifier); err != nil {
			return nil, err
		}
		c.amplified = make([]complex64, length)
	}
	if o.LeastOBO {
		c.excerpt = newExcerpt(c.scope.subframeSamples())
	}
	if !o.ChannelOnly {
		c.demodulator, err = newDemodulator(&c.scope, length, c.excerpt)
	}
	return c, err
}

func (c *checker) read(ctx context.Context, src radio.Source) error {
	c.Restart()
	defer c.demodulator.stop()
	c.total = 0
	gate := burst.NewGate(max(c.scope.symbolSamples(), leastBurstSamples), c)
	err := reconstruction{
		toHz: c.scope.rateHz, shiftHz: c.scope.cfg.LOOffsetHz, progress: c.options.Progress,
		limit: samplesIn(c.options.Duration, src),
	}.run(ctx, src, func(samples []complex64) error {
		c.total += int64(len(samples))
		gate.Write(samples)
		return c.err
	})
	if err != nil {
		return err
	}
	gate.Close()
	if c.held > 0 {
		c.start()
	}
	if c.err == nil && c.input.levels.Samples() == 0 {
		return errSilent
	}
	return c.err
}

// Signal, End and Restart make a checker a [burst.Listener].
func (c *checker) Signal(samples []complex64) {
	for len(samples) > 0 {
		if len(c.filling) == cap(c.filling) {
			c.take(false)
		}
		n := copy(c.filling[len(c.filling):cap(c.filling)], samples)
		c.filling, samples = c.filling[:len(c.filling)+n], samples[n:]
	}
}

func (c *checker) End() { c.take(true) }

func (c *checker) Restart() {
	c.input.reset()
	c.output.reset()
	if c.demodulator != nil {
		c.demodulator.reset()
	}
	if c.excerpt != nil {
		c.excerpt.reset()
	}
	c.filling, c.opening, c.held, c.driven, c.started = c.filling[:0], nil, 0, nil, c.amp == nil
}

func (c *checker) take(endsBurst bool) {
	switch p := (piece{c.filling, endsBurst}); {
	case len(p.samples) == 0:
	case c.started:
		c.measure(p)
	default:
		p.samples = append([]complex64(nil), p.samples...)
		c.opening = append(c.opening, p)
		if c.held += len(p.samples); c.held >= openingSamples {
			c.start()
		}
	}
	c.filling = c.filling[:0]
}

// start sets the drive, and measures the opening that waited for it.
func (c *checker) start() {
	opening, levels := c.opening, c.driveLevels
	c.opening, c.held, c.started = nil, 0, true
	if levels == nil {
		levels = pa.NewCCDF(0)
		for _, p := range opening {
			levels.Write(p.samples)
		}
	}
	if o := c.options; o.OBODB != nil {
		c.driven, c.err = c.amp.AtOBO(levels, *o.OBODB)
	} else if o.IBODB != nil {
		c.driven, c.err = c.amp.AtIBO(levels, *o.IBODB)
	}
	if c.err == nil && c.demodulator != nil {
		c.err = c.demodulator.chooseFeed(opening, c.amp, levels, c.designOBODB())
	}
	for _, p := range opening {
		c.measure(p)
	}
}

func (c *checker) measure(p piece) {
	if c.err != nil {
		return
	}
	if c.excerpt != nil {
		c.excerpt.add(p)
	}
	final := p.samples
	if c.driven != nil {
		final = amplify(c.driven, c.amplified, p.samples)
	}
	var other sync.WaitGroup
	other.Go(func() { c.input.write(p.samples, p.endsBurst) })
	if c.driven != nil {
		other.Go(func() { c.output.write(final, p.endsBurst) })
	}
	if c.demodulator != nil {
		c.err = c.demodulator.write(p, final)
	}
	other.Wait()
}
