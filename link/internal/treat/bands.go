package treat

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link/internal/input"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/pa"
)

const (
	// guardShare of the narrowest carrier keeps the filter inside an LTE channel. Twice as much gains 0.06 dB of PAPR.
	guardShare = 1.0 / 20
	// narrowestShare of the sample rate bounds the filters' length, and so the memory.
	narrowestShare = 1.0 / 2000

	// A carrier stands prominenceDB over the valleys beside it, and within weakestDB of the strongest.
	// It ends edgeDB under its top, which takes in a root-raised cosine and only the first side lobes of OFDM.
	prominenceDB, weakestDB, edgeDB = 6, 35, 15
	// medianBins is over twice the main lobe of a spectral line, so a median of so many removes it.
	medianBins = 17
	// notchShare of a carrier's width is a notch in it, such as a null subcarrier. LTE's carriers lie 11 % apart.
	notchShare = 0.07
)

var errNoBand = errors.New("its spectrum shows no band that stands clear of the rest, only noise or single tones: " +
	"give the occupied band, and if the signal fills its sample rate, a higher rate for the output")

func byFrequency(a, b crest.Carrier) int { return cmp.Compare(a.LowHz, b.LowHz) }
func widthHz(c crest.Carrier) float64    { return c.HighHz - c.LowHz }
func centreHz(c crest.Carrier) float64   { return (c.LowHz + c.HighHz) / 2 }

// ReachHz is how far carriers go from 0 Hz.
func ReachHz(carriers []crest.Carrier) (hz float64) {
	for _, c := range carriers {
		hz = max(hz, -c.LowHz, c.HighHz)
	}
	return hz
}

func narrowestHz(carriers []crest.Carrier) float64 {
	hz := math.Inf(1)
	for _, c := range carriers {
		hz = min(hz, widthHz(c))
	}
	return hz
}

func occupiedHz(carriers []crest.Carrier) (hz float64) {
	for _, c := range carriers {
		hz += widthHz(c)
	}
	return hz
}

func checkOccupied(carriers []crest.Carrier) error {
	if len(carriers) > crest.MaxCarriers {
		return fmt.Errorf("%d occupied bands are too many: give %d at most", len(carriers), crest.MaxCarriers)
	}
	endHz := math.Inf(-1)
	for _, c := range slices.SortedFunc(slices.Values(carriers), byFrequency) {
		switch {
		case !(widthHz(c) > 0) || math.IsInf(widthHz(c), 1):
			return fmt.Errorf("%s to %s is not a band: give its lower edge first", units.Hz(c.LowHz), units.Hz(c.HighHz))
		case c.LowHz < endHz:
			return fmt.Errorf("two occupied bands overlap at %s: give each by its edges, or join them", units.Hz(c.LowHz))
		}
		endHz = c.HighHz
	}
	return nil
}

// given is Occupied, in order and where it lies in the samples.
func (r Request) given() []crest.Carrier {
	carriers := slices.SortedFunc(slices.Values(r.Occupied), byFrequency)
	for i := range carriers {
		carriers[i].LowHz += r.CarrierHz
		carriers[i].HighHz += r.CarrierHz
	}
	return carriers
}

func (r Request) checkReach(rateHz float64) error { return checkReach(r.given(), rateHz) }

func checkReach(carriers []crest.Carrier, rateHz float64) error {
	switch reachHz, leastHz := ReachHz(carriers), narrowestHz(carriers); {
	case reachHz > input.FlatShare*rateHz:
		return fmt.Errorf("a band that reaches %s from the centre leaves no room for a filter at %s: raise the output's rate to %s or more",
			units.Hz(math.Round(reachHz)), units.Rate(rateHz), units.Rate(math.Ceil(2.5*reachHz/1e3)*1e3))
	case leastHz < narrowestShare*rateHz:
		return fmt.Errorf("a band of %s is too narrow to treat at %s: check its unit, or lower the output's rate", units.Hz(leastHz), units.Rate(rateHz))
	}
	return nil
}

// spectrum is a pa.Spectrum that knows its size.
type spectrum struct {
	*pa.Spectrum
	rateHz float64
	bins   int
}

// newSpectrum has the finest resolution at which so many samples give a steady estimate.
func newSpectrum(rateHz float64, samples int) spectrum {
	bins := 256
	for bins < 1<<14 && 20*bins <= samples {
		bins *= 2
	}
	s, _ := pa.NewSpectrum(rateHz, bins) // a source's rate and this size are valid
	return spectrum{s, rateHz, bins}
}

// bands returns the carriers that were given, or else those that s shows.
func (r Request) bands(s spectrum) (crest.Bands, error) {
	found, carriers := s.carriers(), r.given()
	switch share := occupiedHz(carriers) / s.rateHz; {
	case len(carriers) == 0 && len(found) == 0:
		return crest.Bands{}, errNoBand
	case len(carriers) == 0:
		carriers = found
	case !(s.share(carriers) > min(1.5*share, 0.8)):
		return crest.Bands{}, fmt.Errorf("the occupied bands hold only %.0f %% of its power: check them, or leave them out to have them found", 100*s.share(carriers))
	}
	leastHz, densestDB := narrowestHz(carriers), math.Inf(-1)
	for i, c := range carriers {
		carriers[i].DensityDB = s.densityDB(c)
		densestDB = max(densestDB, carriers[i].DensityDB)
		inside := slices.DeleteFunc(slices.Clone(found), func(f crest.Carrier) bool { return centreHz(f) < c.LowHz || centreHz(f) > c.HighHz })
		if len(inside) > 1 {
			leastHz = min(leastHz, narrowestHz(inside))
			r.warnf("the occupied band holds %d carriers, and the gaps between them will take clipping noise: list each, or leave the band out to have them found", len(inside))
		}
	}
	for i, c := range carriers {
		if carriers[i].DensityDB -= densestDB; carriers[i].DensityDB < -2*weakestDB {
			return crest.Bands{}, fmt.Errorf("the band from %s to %s is empty: leave it out", units.Hz(c.LowHz), units.Hz(c.HighHz))
		}
	}
	guardHz := min(guardShare*leastHz, s.rateHz/2-ReachHz(carriers))
	return crest.Bands{RateHz: s.rateHz, Carriers: carriers, GuardHz: max(guardHz, guardShare*narrowestShare*s.rateHz)}, nil
}

// densityDB is the median of a carrier's power per hertz, which a spike does not move.
func (s spectrum) densityDB(c crest.Carrier) float64 {
	var powers [medianBins]float64
	partHz := widthHz(c) / medianBins
	for i := range powers {
		powers[i] = s.Power(c.LowHz+(float64(i)+0.5)*partHz, partHz)
	}
	slices.Sort(powers[:])
	// A band that was given may be more than half empty.
	return decibel.FromPower(max(powers[medianBins/2], powers[medianBins-3]/2, 1e-300) / partHz)
}

// share is the part of the power that carriers hold. A spike at 0 Hz is left out of both.
func (s spectrum) share(carriers []crest.Carrier) float64 {
	lobeHz := 9 * s.rateHz / float64(s.bins)
	spike, held := s.Power(0, lobeHz), 0.0
	for _, c := range carriers {
		held += s.Power(centreHz(c), widthHz(c))
		if lowHz, highHz := max(c.LowHz, -lobeHz/2), min(c.HighHz, lobeHz/2); lowHz < highHz {
			held -= s.Power((lowHz+highHz)/2, highHz-lowHz)
		}
	}
	all := s.Power(0, s.rateHz)
	return held / max(all-spike, 1e-6*all)
}

// carriers finds the bands that hold most of the power. A short loop has a spectrum of lines, which
// only a coarser resolution shows as a band.
func (s spectrum) carriers() (best []crest.Carrier) {
	bestShare := 0.5
	for bins := s.bins; bins >= 256; bins /= 4 {
		found := joined(plateaus(s.smoothedDB(bins), s.rateHz))
		if share := s.share(found); len(found) <= crest.MaxCarriers && share > bestShare {
			best, bestShare = found, share+0.05
		}
	}
	return best
}

// smoothedDB is the spectrum in so many bins from −rate/2, without its lines.
func (s spectrum) smoothedDB(bins int) []float64 {
	binHz, floor := s.rateHz/float64(bins), 1e-9*s.Power(0, s.rateHz)/float64(bins)
	raw, smoothed := make([]float64, bins), make([]float64, bins)
	for k := range raw {
		raw[k] = decibel.FromPower(max(s.Power((float64(k)+0.5)*binHz-s.rateHz/2, binHz), floor))
	}
	var near [medianBins]float64
	for k := range raw {
		for i := range near {
			near[i] = raw[(k+i+bins-medianBins/2)%bins]
		}
		slices.Sort(near[:])
		smoothed[k] = near[medianBins/2]
	}
	return smoothed
}

// plateaus takes the summits of a spectrum, highest first, and the bins about each that stands clear.
func plateaus(dB []float64, rateHz float64) (found []crest.Carrier) {
	n := len(dB)
	order, taken := make([]int, n), make([]bool, n)
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(dB[b], dB[a]) })
	for _, top := range order {
		if !(dB[top] >= dB[order[0]]-weakestDB) {
			break
		} else if taken[top] {
			continue
		}
		valleyDB := func(step int) float64 {
			leastDB := dB[top]
			for k := (top + step) % n; k != top && !taken[k] && dB[k] <= dB[top]; k = (k + step) % n {
				leastDB = min(leastDB, dB[k])
			}
			return leastDB
		}
		riseDB := dB[top] - max(valleyDB(1), valleyDB(n-1))
		if riseDB < prominenceDB {
			continue
		}
		low, high, cutDB := top, top+1, dB[top]-min(edgeDB, 0.6*riseDB)
		for low > 0 && dB[low-1] > cutDB {
			low--
		}
		for high < n && dB[high] > cutDB {
			high++
		}
		for k := low; k < high; k++ {
			taken[k] = true
		}
		hz := func(k int) float64 { return (float64(k)/float64(n) - 0.5) * rateHz }
		if high-low > medianBins/2 {
			found = append(found, crest.Carrier{LowHz: hz(low), HighHz: hz(high)})
		}
	}
	slices.SortFunc(found, byFrequency)
	return found
}

// joined makes one carrier of those that only a notch parts.
func joined(carriers []crest.Carrier) (out []crest.Carrier) {
	for _, c := range carriers {
		if last := len(out) - 1; last >= 0 && c.LowHz-out[last].HighHz < notchShare*min(widthHz(c), widthHz(out[last])) {
			out[last].HighHz = c.HighHz
		} else {
			out = append(out, c)
		}
	}
	return out
}
