package play

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// This file reads a recording ahead, for what a radio must know of it: its width, and whether it survives the converter.

// ErrVanishes refuses to key a radio for samples that all round to zero.
var ErrVanishes = errors.New("every sample rounds to zero")

// readAhead hands what will be played to use, until that returns false. whole reports that it came to the end.
func (r Request) readAhead(ctx context.Context, use func([]complex64) bool) (whole bool, err error) {
	r.RateHz, r.ToHz = 0, r.FromHz
	src, err := r.onePass()
	if err != nil {
		return false, err
	}
	defer src.Close()
	for block := make([]complex64, 1<<14); ; {
		n, err := src.Read(block)
		if !use(block[:n]) {
			return false, nil
		} else if errors.Is(err, io.EOF) {
			return true, nil
		} else if err = cmp.Or(err, ctx.Err()); err != nil {
			return false, err
		}
	}
}

// seenHz is the band about 0 Hz that the recording will need in the radio's samples, or 0 if that cannot be told.
func (r Request) seenHz(ctx context.Context, rateHz float64) float64 {
	const (
		bins, mostSamples = 512, 1 << 24
		// A recording that is too long to read first may widen, so it keeps the band that an unknown one gets.
		unseenShare = 0.68
	)
	spectrum, err := pa.NewSpectrum(rateHz, bins)
	if r.Reopen == nil || err != nil {
		return 0
	}
	seen := 0
	whole, err := r.readAhead(ctx, func(x []complex64) bool {
		spectrum.Write(x)
		seen += len(x)
		return seen < mostSamples
	})
	if err != nil || spectrum.Segments() == 0 { // playing will tell of a fault
		return 0
	}
	lowHz, highHz := edgesHz(spectrum, rateHz, bins)
	if lowHz >= highHz {
		return 0
	}
	if !whole {
		lowHz, highHz = min(lowHz, -unseenShare*rateHz/2), max(highHz, unseenShare*rateHz/2)
	}
	shiftHz := r.ToHz - r.FromHz
	return 2 * max(-lowHz-shiftHz, highHz+shiftHz)
}

// edgesHz takes in 99 % of the power, and any weaker carrier that stands clear of the noise.
func edgesHz(s *pa.Spectrum, rateHz float64, bins int) (lowHz, highHz float64) {
	// Under weakestDB lie the skirts of a shaped signal, which a filter may have.
	const outsideShare, weakestDB, clearDB = 0.005, 30, 10
	powers, binHz := make([]float64, bins), rateHz/float64(bins)
	for k := range powers {
		powers[k] = s.Power((float64(k)+0.5)*binHz-rateHz/2, binHz)
	}
	total, sorted := s.Power(0, rateHz), slices.Sorted(slices.Values(powers))
	// The level at which half the power lies is a carrier's own, where the highest bin may be a spike.
	top, above := bins-1, 0.0
	for ; top > 0 && above+sorted[top] < total/2; top-- {
		above += sorted[top]
	}
	least := max(sorted[top]*decibel.ToPower(-weakestDB), sorted[bins/10]*decibel.ToPower(clearDB))
	edge := func() float64 {
		k, outside := 0, 0.0
		for ; k < bins && powers[k] <= least && outside+powers[k] <= outsideShare*total; k++ {
			outside += powers[k]
		}
		return rateHz/2 - float64(k)*binHz
	}
	lowHz = -edge()
	slices.Reverse(powers)
	return lowHz, edge()
}

// A swing is the largest I or Q so far, in steps of a converter. It is followed only until it is ample.
type swing struct {
	bits  int // 0 for floats
	steps float64
}

// ampleSteps leave a noise-like signal some 15 dB over its rounding.
const ampleSteps = 6

// add reports whether the swing is still small.
func (s *swing) add(samples []complex64) bool {
	if s.bits == 0 || s.steps >= ampleSteps {
		return false
	}
	var peak float32
	for _, x := range samples {
		peak = max(peak, real(x), -real(x), imag(x), -imag(x))
	}
	s.steps = max(s.steps, math.Ldexp(float64(peak), s.bits-1))
	return s.steps < ampleSteps
}

func (s *swing) peakDBFS() float64 { return decibel.FromAmplitude(math.Ldexp(s.steps, 1-s.bits)) }

// vanished is nil if any sample survives.
func (s *swing) vanished() error {
	switch {
	case s.bits == 0 || s.steps > 0.5:
		return nil
	case s.steps == 0:
		return fmt.Errorf("%w, since the recording is silent", ErrVanishes)
	}
	return fmt.Errorf("%w in %d bits, since the largest is at %.0f dBFS", ErrVanishes, s.bits, s.peakDBFS())
}

// checkSwing refuses a recording that a radio would send as zeros.
func (r Request) checkSwing(ctx context.Context) error {
	if r.Reopen == nil {
		return nil
	}
	s := swing{bits: r.to.Driver.Bits}
	if _, err := r.readAhead(ctx, func(x []complex64) bool { return s.add(x) && s.steps <= 0.5 }); err != nil {
		return ctx.Err() // playing will tell of any other fault
	}
	return s.vanished()
}

// watched is a Source whose swing is followed.
type watched struct {
	radio.Source
	swing
}

func (w *watched) Read(dst []complex64) (int, error) {
	n, err := w.Source.Read(dst)
	w.add(dst[:n])
	return n, err
}

// warning says what a run has lost to rounding, if that is worth a word.
func (w *watched) warning(toRadio bool) string {
	const remedy = ": raise the level, or give the source's true full scale"
	switch err := w.vanished(); {
	case err != nil && w.steps > 0:
		return err.Error() + remedy
	case err != nil && toRadio:
		return "every sample was zero, so the radio sent only its carrier leak"
	case err == nil && toRadio && w.steps < ampleSteps:
		return fmt.Sprintf("the largest sample is at %.0f dBFS, so in %d bits the signal is little more than rounding", w.peakDBFS(), w.bits) + remedy
	}
	return ""
}
