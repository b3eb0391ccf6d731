package check

import (
	"cmp"
	"math"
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
	coarse        piece
	fine          piece       // as it is judged: after the amplifier, if that is driven
	input, output []complex64 // at the fine rate; the input only for an excerpt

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
	if spent, f.coarse = f.coarse, p; !a.scope.inLooks {
		a.nextFlight = (a.nextFlight + 1) % flights
	}
	l := &a.lanes
	a.scope.queue(&l.levels, lane{}, func() { a.measureLevels(f) })
	a.scope.queue(&l.spectra, l.levels, func() { a.measureSpectra(f) })
	a.scope.queue(&l.modulation, l.levels, func() { a.measureModulation(f) })
	f.lanes = *l
	return spent
}

// measureLevels takes the piece to the fine rate and through the amplifier, a part at a time.
func (a *Analyser) measureLevels(f *flight) {
	f.fine, f.input = f.coarse.finer(a.scope.stride, f.coarse.samples, a.finePadding, f.fine.silences), f.input[:0]
	if a.driven != nil {
		if a.amplify == nil {
			a.amplify = a.scope.startAmplifier(a.driven)
		}
		f.output = sized(f.output, a.scope.stride*len(f.coarse.samples))
	}
	for at, part := range a.interpolated(f.coarse) {
		if f.fine.count(a.input.levels, part, at); a.excerpt != nil {
			f.input = append(f.input, part...)
		}
		if a.driven != nil {
			output := f.output[at:][:len(part)]
			a.amplify(output, part)
			f.fine.count(a.output.levels, output, at)
		}
	}
	if a.driven != nil {
		f.fine.samples = f.output
	} else if a.excerpt != nil {
		f.fine.samples = f.input
	}
	if f.coarse.endsBurst {
		a.amplify = nil
	}
	if !(a.output.levels.MeanPower() < math.Inf(1)) {
		f.amplifierErr = ErrNotFinite
	}
}

func (a *Analyser) measureSpectra(f *flight) {
	if a.driven != nil {
		f.fine.writeTo(a.output.spectrum, f.output)
	}
	f.coarse.writeTo(a.input.spectrum, f.coarse.samples)
}

func (a *Analyser) measureModulation(f *flight) {
	if input := f.fine; a.excerpt != nil {
		input.samples = f.input
		a.excerpt.add(input)
	}
	if a.demodulator != nil {
		f.receiveErr = a.demodulator.write(f.fine, f.coarse.samples, f.input)
	}
}
