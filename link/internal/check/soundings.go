package check

import (
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
)

// This file takes the spectrum of the millisecond round each SRS. A bench may measure any millisecond, whereas
// the mean over a recording would dilute a rare SRS, or the hop that lies at the channel's edge.

// The places of an SRS that are kept apart. One that does not hop has the lowest.
const (
	lowestHop = iota
	highestHop
	innerHops
	hopGroups
)

// soundings holds a spectrum for each group of hops. It is nil where the mean spectrum hides nothing.
type soundings struct {
	scope           *Scope
	lowest, highest int // first subcarriers
	spectra         [hopGroups]*pa.Spectrum
	silence         []complex64
}

// A window is the stretch of samples whose spectrum is one SRS's.
type window struct {
	from, to int64
	group    int
}

// Sounding is the mean spectrum of some milliseconds that hold an SRS.
type Sounding struct {
	Spectrum *pa.Spectrum
	RiseDB   float64 // of their power over the signal's mean, which limits in dBm refer to
}

func (s *Scope) newSoundings() (o *soundings, err error) {
	if !s.Signal.SoundsApart() {
		return nil, nil
	}
	bands := s.Signal.Schedule.SRSBands()
	o = &soundings{scope: s, lowest: math.MaxInt, silence: make([]complex64, s.soundingSamples())}
	for _, band := range bands {
		o.lowest, o.highest = min(o.lowest, band.First), max(o.highest, band.First)
	}
	for group := range min(len(bands), hopGroups) {
		if o.spectra[group], err = s.newSpectrum(); err != nil {
			return nil, err
		}
	}
	return o, nil
}

func (o *soundings) reset() {
	for group := 0; o != nil && group < hopGroups && o.spectra[group] != nil; group++ {
		o.spectra[group].Reset()
	}
}

// soundingSamples hold 19 segments, whose steps make 1.01 ms.
func (s *Scope) soundingSamples() int { return s.spectrumSamples() + 18*(s.spectrumSamples()/5) }

// windows appends those of a block that starts at a sample of a burst, given the SRS of each of its subframes.
func (o *soundings) windows(to []window, burstStart, start int64, srs func(subframe int) frame.Subcarriers) []window {
	if o == nil {
		return to
	}
	s := o.scope
	count, length := s.Signal.Params.BlockSubframes(), int64(s.soundingSamples())
	for i := range count {
		w := window{group: innerHops}
		switch band := srs(i); {
		case band.Count == 0:
			continue
		case band.First == o.lowest:
			w.group = lowestHop
		case band.First == o.highest:
			w.group = highestHop
		}
		// Three symbols more give the SRS its whole weight in the segments.
		if w.from = start + int64((i+1)*s.subframeSamples()/count+3*s.symbolSamples()) - length; s.Signal.HasSlots() {
			w.from = max(w.from, burstStart) // a recording's start may be a cut, which is no splatter of the transmitter's
		}
		w.to = w.from + length
		to = append(to, w)
	}
	return to
}

// write adds a window, of which samples are the part that starts at a place. The rest is silence.
func (o *soundings) write(w window, place int64, samples []complex64) {
	spectrum := o.spectra[w.group]
	spectrum.Write(o.silence[:place-w.from])
	spectrum.Write(samples)
	spectrum.Write(o.silence[:w.to-place-int64(len(samples))])
	spectrum.Break()
}

// read gives those that were measured, in a signal of that mean power.
func (o *soundings) read(meanPower float64) (all []Sounding) {
	if o == nil {
		return nil
	}
	for _, spectrum := range o.spectra {
		if spectrum == nil || spectrum.Segments() == 0 {
			continue
		}
		one := Sounding{Spectrum: spectrum}
		if o.scope.Signal.HasSlots() { // alone, every SRS has the mean power
			one.RiseDB = max(decibel.FromPower(spectrum.Power(0, o.scope.RateHz)/meanPower)+o.scope.surplusDB, 0)
		}
		all = append(all, one)
	}
	return all
}

// judgeSounding lowers f's spectral figures to those of a sounding.
func (s *Scope) judgeSounding(f *Figures, one Sounding) {
	stronger, own := *s, Figures{MarginDB: math.Inf(1)}
	stronger.Limits.PowerDBm += one.RiseDB
	stronger.judgeNeighbours(&own, one.Spectrum)
	stronger.judgeEmission(&own, one.Spectrum)
	for _, t := range own.Tests {
		if i := slices.IndexFunc(f.Tests, func(mean Test) bool { return mean.Name == t.Name }); i >= 0 && t.MarginDB < f.Tests[i].MarginDB {
			f.FailsAtSRS = f.FailsAtSRS || t.MarginDB < 0
			f.Tests[i] = t
		}
	}
	if own.MarginDB < f.MarginDB {
		f.Binding, f.MarginDB = own.Binding, own.MarginDB
	}
	f.ACLRLowerDB, f.ACLRUpperDB = min(f.ACLRLowerDB, own.ACLRLowerDB), min(f.ACLRUpperDB, own.ACLRUpperDB)
	f.UTRAACLRDB = [2]float64{min(f.UTRAACLRDB[0], own.UTRAACLRDB[0]), min(f.UTRAACLRDB[1], own.UTRAACLRDB[1])}
	if f.Bandwidth99Hz = max(f.Bandwidth99Hz, own.Bandwidth99Hz); own.Mask.DB < f.Mask.DB {
		f.Mask = own.Mask
	}
	if own.Spur.DBm-own.Spur.LimitDBm > f.Spur.DBm-f.Spur.LimitDBm {
		f.Spur = own.Spur
	}
}

// awaited is a window whose end may be yet to come, and the block that it belongs to.
type awaited struct {
	window
	block modem.Subframe
}

// await notes the windows of the block that was just measured.
func (d *demodulator) await(s modem.Subframe) {
	var room [frame.MaxBundle]window
	for _, w := range d.soundings.windows(room[:0], d.burstStart, int64(s.StartSample), d.analyser.SRS) {
		if d.excerpt != nil {
			s.Block = slices.Clone(s.Block)
		}
		d.awaited = append(d.awaited, awaited{w, s})
	}
}

// measureSoundings takes the windows that are whole now that p is written. One that the recording has cut is dropped.
func (d *demodulator) measureSoundings(p piece) {
	done := 0
	for ; done < len(d.awaited) && (p.endsBurst || d.awaited[done].to <= d.written); done++ {
		a := d.awaited[done]
		from, to := max(a.from, d.burstStart), min(a.to, d.written)
		if from >= to || !d.whole.holds(from-d.burstStart) || from > a.from && d.cutAtStart || to < a.to && p.after == nil {
			continue
		}
		if d.soundings.write(a.window, from, d.stretch(&d.whole, from, to)); d.excerpt != nil {
			d.excerpt.noteSounding(a, from, d.stretch(&d.recorded, from, to))
		}
	}
	d.awaited = slices.Delete(d.awaited, 0, done)
}

// stretch copies a part of a history. It holds until the next call.
func (d *demodulator) stretch(h *history, from, to int64) []complex64 {
	d.sounding = sized(d.sounding, int(to-from))
	h.read(d.sounding, from-d.burstStart)
	return d.sounding
}

// keptSoundings of each group are in an excerpt whatever thinning leaves out. One would show the chance of its data.
const keptSoundings = 4

// noteSounding takes the part of a window that starts at a place.
func (e *excerpt) noteSounding(a awaited, place int64, samples []complex64) {
	if kept := &e.soundings[a.group]; len(*kept) < keptSoundings {
		const slack = 2 // samples, for the rounding of the block's start
		a.block.StartSample -= float64(a.from)
		whole := make([]complex64, a.to-a.from+slack)
		copy(whole[place-a.from:], samples)
		*kept = append(*kept, run{piece: piece{start: a.from, samples: whole, before: whole[:0]}, subframes: []modem.Subframe{a.block}, extra: true})
	}
}

// missedSoundings are the kept ones that thinning has left out of the pieces.
func (e *excerpt) missedSoundings(pieces []keptPiece) []run {
	return slices.DeleteFunc(slices.Concat(e.soundings[:]...), func(r run) bool {
		return e.stride == 1 || slices.ContainsFunc(pieces, func(k keptPiece) bool {
			return k.place <= r.start && r.start+int64(len(r.samples)) <= k.end()
		})
	})
}
