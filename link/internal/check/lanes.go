package check

import (
	"cmp"
	"math"
	"slices"
)

// This file measures pieces while the caller fills the next ones. Each meter belongs to one lane, which
// takes the pieces in order, so no figure depends on the threads or their timing.

// A lane runs its jobs one after another.
type lane struct{ last <-chan struct{} } // closed when its latest job has ended

func (l lane) wait() {
	if l.last != nil {
		<-l.last
	}
}

// queue adds a job to l, which also waits for the latest of another lane.
func (s *Scope) queue(l *lane, after lane, job func()) {
	if s.inLooks {
		job()
		return
	}
	before, done := *l, make(chan struct{})
	l.last = done
	go func() {
		defer close(done)
		before.wait()
		after.wait()
		job()
	}()
}

// lanes are about equal in cost, and each is about that of reading the samples.
type lanes struct{ levels, spectra, modulation lane }

// A flight is a piece on its way through the lanes, and the memory that it needs.
type flight struct {
	piece
	thin   piece       // the same at the scope's thinned rate
	output []complex64 // of the amplifier

	lanes                    lanes // as they were once it had joined them
	amplifierErr, receiveErr error
}

// flights keep two cores busy: with two, one core idles for a fifth of the time.
const flights = 3

// land waits for a flight, and takes its fault as the stream's.
func (a *Analyser) land(f *flight) {
	f.lanes.spectra.wait()
	f.lanes.modulation.wait()
	a.err, f.amplifierErr, f.receiveErr = cmp.Or(a.err, f.amplifierErr, f.receiveErr), nil, nil
}

// landAll must come before any meter is read or reset.
func (a *Analyser) landAll() {
	for i := range a.flights {
		a.land(&a.flights[(a.nextFlight+i)%flights])
	}
}

// measure takes p and its memory, and returns an earlier piece, whose memory is free.
func (a *Analyser) measure(p piece) (spent piece) {
	f := &a.flights[a.nextFlight]
	if a.land(f); a.err != nil {
		return p
	}
	if spent, f.piece = f.piece, p; !a.scope.inLooks {
		a.nextFlight = (a.nextFlight + 1) % flights
	}
	l := &a.lanes
	a.scope.queue(&l.levels, lane{}, func() { a.measureLevels(f) })
	a.scope.queue(&l.spectra, l.levels, func() { a.measureSpectra(f) })
	a.scope.queue(&l.modulation, l.levels, func() { a.measureModulation(f) })
	f.lanes = *l
	return spent
}

func (a *Analyser) measureLevels(f *flight) {
	f.thin = f.thinned(f.thin.samples, a.scope.stride)
	if f.count(a.input.levels, f.samples); a.driven == nil {
		return
	}
	if a.amplify == nil {
		a.amplify = a.scope.startAmplifier(a.driven)
	}
	f.output = slices.Grow(f.output[:0], len(f.samples))[:len(f.samples)]
	if a.amplify(f.output, f.samples); f.endsBurst {
		a.amplify = nil
	}
	if f.count(a.output.levels, f.output); !(a.output.levels.MeanPower() < math.Inf(1)) {
		f.amplifierErr = ErrNotFinite
	}
}

func (a *Analyser) measureSpectra(f *flight) {
	if a.driven != nil {
		f.writeTo(a.output.spectrum, f.output)
	}
	f.thin.writeTo(a.input.spectrum, f.thin.samples)
}

func (a *Analyser) measureModulation(f *flight) {
	if a.excerpt != nil {
		a.excerpt.add(f.piece)
	}
	final := f.samples
	if a.driven != nil {
		final = f.output
	}
	if a.demodulator != nil {
		f.receiveErr = a.demodulator.write(f.piece, f.thin.samples, final)
	}
}
