package treat

import (
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/radio"
)

// Source is the radio.Source of the treated samples. They do not depend on the sizes of the reads.
type Source struct {
	radio.Source
	// Expected is measured on the stretch that the settings were chosen on, of whose
	// samples SaturatedShare lie beyond full scale.
	Expected       Figures
	SaturatedShare float64
	// SourceDBFS is the RMS of the source, as far as it was read ahead.
	SourceDBFS float64
	// ReachHz is how far the output goes from 0 Hz.
	ReachHz float64

	request Request
	opening *opening
	vec     vec.Kernels
	line    *line
	gain    float32
	meter   *meter
	rider   *rider // nil but for a fit

	metering      sync.WaitGroup
	before, after []complex64

	piece   []complex64
	waiting []complex64 // the input whose output is still to come
	out     []complex64
	ready   []complex64 // the part of out that has not been read
	err     error
}

// start takes the typical stretch as the design gives it.
func (r Request) start(src radio.Source, o *opening, d design, treated []complex64) (_ *Source, err error) {
	s := &Source{
		Source: src, ReachHz: d.reachHz, SourceDBFS: decibel.FromPower(o.power), request: r, opening: o, vec: vec.On(simd.Best()),
		gain: float32(d.gain), piece: make([]complex64, pieceSamples),
	}
	if d.amplifier != nil {
		s.rider = newRider(o)
		s.piece = make([]complex64, s.rider.pieceSamples)
	}
	for _, x := range treated {
		if max(math.Abs(float64(real(x))), math.Abs(float64(imag(x)))) > 1 {
			s.SaturatedShare += 1 / float64(len(treated))
		}
	}
	if s.Expected, err = d.measure(r.Bits, o.typical, treated); err != nil {
		return nil, err
	}
	if s.meter, err = d.newMeter(r.Bits, o.typical, treated); err != nil {
		return nil, err
	}
	if r.Paced {
		r.warnIfSlow(d, o.typical)
	}
	s.line, err = d.newLine()
	return s, err
}

// warnIfSlow times the design, before a destination that cannot wait is opened.
func (r Request) warnIfSlow(d design, typical []complex64) {
	if len(typical) < 2*leastTypical { // making the filters would count for too much
		return
	}
	began := time.Now()
	_, _ = d.apply(typical) // it has been applied before
	if speed := float64(len(typical)) / d.bands.RateHz / time.Since(began).Seconds(); speed < 1 {
		r.warnf("this machine treats the signal at %.2g of real time, so the output will have gaps: treat it into a file, and play that", speed)
	}
}

// Read implements radio.Source. When the source ends or fails, what it gave until then comes first.
func (s *Source) Read(dst []complex64) (int, error) {
	if o := s.opening; o.silent > 0 {
		n := min(int64(len(dst)), o.silent)
		clear(dst[:n])
		o.silent -= n
		return int(n), nil
	}
	for len(s.ready) == 0 {
		if s.err != nil {
			return 0, s.err
		}
		s.advance()
	}
	n := copy(dst, s.ready)
	s.ready = s.ready[n:]
	return n, nil
}

func (s *Source) advance() {
	piece := s.next()
	if !(s.vec.Energy(piece) < mostEnergy*mostTypical) {
		s.err = fmt.Errorf("%w: %w", ErrSignal, errHuge)
		return
	}
	if s.rider != nil {
		s.rider.ride(piece)
	}
	s.waiting = append(s.waiting, piece...)
	s.out = s.line.append(s.out[:0], piece, s.err != nil)
	if s.ready = s.out; len(s.out) == 0 {
		return
	}
	s.vec.Scale(s.out, s.out, s.gain)
	// The meter works on copies, while the next samples are treated.
	s.metering.Wait()
	s.before, s.after = append(s.before[:0], s.waiting[:len(s.out)]...), append(s.after[:0], s.out...)
	last := s.err != nil
	s.metering.Go(func() { s.meter.write(s.before, s.after, last) })
	s.waiting = s.waiting[:copy(s.waiting, s.waiting[len(s.out):])]
}

// next is a whole piece, unless it sets err.
func (s *Source) next() []complex64 {
	o := s.opening
	n := copy(s.piece, o.held)
	if o.held = o.held[n:]; n < len(s.piece) {
		if s.err = o.err; s.err == nil {
			var more int
			more, s.err = radio.ReadFull(s.Source, s.piece[n:])
			n += more
		}
	}
	return s.piece[:n]
}

// Conclude returns the figures of all that has been treated, and warns of what they show.
func (s *Source) Conclude() Figures {
	// The side lobes of plain OFDM hold a few parts in a thousand.
	const notableShare, notableDB = 0.01, 0.1
	s.metering.Wait()
	r, f := s.request, s.meter.figures()
	if f.OutsideShare > notableShare {
		r.warnf("%.1f %% of the source's power lay outside the occupied bands, and was filtered out: if that was signal, give the bands", 100*f.OutsideShare)
	}
	if s.rider != nil && s.rider.gain < 1 {
		r.warnf("the source grew louder than the stretch that was fitted, and was turned down by %.1f dB to keep the amplifier's drive", -decibel.FromAmplitude(s.rider.gain))
	}
	if s.rider == nil && f.PAPRDB > f.PAPRBeforeDB+notableDB {
		r.warnf("the PAPR has risen: this signal's peaks are lower without the treatment")
	}
	if s.rider == nil && r.Bits != 0 && f.ACLRDB < defaultACLRDB {
		r.warnf("%d-bit samples at this level leave an ACLR of only %.0f dB: set the level about %.0f dB under full scale, or write finer samples", r.Bits, f.ACLRDB, f.PAPRDB+1)
	}
	if err := r.Missed(f); err != nil {
		r.warnf("%v", err)
	}
	return f
}

// Missed says which limit f does not keep, if any.
func (o Options) Missed(f Figures) error {
	switch {
	case f.EVMPercent > o.budgetPercent():
		return fmt.Errorf("the EVM is %.2f %%, over the budget of %g %%", f.EVMPercent, o.budgetPercent())
	case o.Amplifier != nil && f.ACLRDB < o.aclrDB():
		return fmt.Errorf("the ACLR is %.1f dB, under the limit of %g dB", f.ACLRDB, o.aclrDB())
	}
	return nil
}
