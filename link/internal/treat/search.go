package treat

import (
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/link/internal/drive"
)

// These were measured on one and two OFDM carriers, through Rapp amplifiers of smoothness 1 to 3.
const (
	// priceDB is the back-off that buys 1 dB of both margins.
	priceDB = 0.22
	// Each dB of weight takes about so much from the EVM's margin, and gives so much to the ACLR's.
	evmPerWeight, aclrPerWeight = 0.5, 1.1
	// Past mostWeightDB the solver only slows. From heavyWeightDB on, what leaks is mostly the
	// converter's rounding or beyond the band limit, and answers to the ceiling.
	mostWeightDB, heavyWeightDB = 36, 24
	// clearDB is the margin of a limit that is not in play.
	clearDB = 40
	// mostLevelDB gives a nearly constant envelope already.
	mostLevelDB = 12
	// Trials on the short stretch, at the first ceiling and at each lower one; and the most on the long stretch.
	firstTrials, laterTrials, lastTrials = 6, 3, 10
)

// balanced returns the weight that would give both limits the same margin, and the least margin that it would leave.
func (t trial) balanced() (weightDB, hopeDB float64) {
	const mostStepDB = 6
	stepDB := (t.evmMarginDB - t.aclrMarginDB) / (evmPerWeight + aclrPerWeight)
	weightDB = min(max(t.weightDB+min(max(stepDB, -mostStepDB), mostStepDB), 0), mostWeightDB)
	stepDB = weightDB - t.weightDB
	if hopeDB = min(t.evmMarginDB-evmPerWeight*stepDB, t.aclrMarginDB+aclrPerWeight*stepDB); t.weightDB >= heavyWeightDB {
		hopeDB = min(hopeDB, t.aclrMarginDB)
	}
	return weightDB, hopeDB
}

// next balances the margins, and moves the level to leave keptDB of them, or to the back-off that was asked for.
func (f *fitter) next(t trial, keptDB float64) point {
	weightDB, hopeDB := t.balanced()
	// The nearer to saturation, the less the back-off follows the level.
	slope := min(max(t.figures.OBODB/4, 0.1), 1)
	stepDB := max((hopeDB-keptDB)*priceDB/slope, -3)
	if f.OBODB != 0 {
		stepDB = (t.figures.OBODB - f.OBODB) / slope
	}
	return point{min(t.levelDB+min(stepDB, 2), mostLevelDB), t.ceilingDB, weightDB}
}

// score is lower for a better trial: about the back-off at which it would just pass.
func (t trial) score() float64 {
	_, hopeDB := t.balanced()
	return t.figures.OBODB - priceDB*(hopeDB+t.marginDB())/2
}

// settle closes in at one ceiling.
func (f *fitter) settle(p point, stretch []complex64, trials int) (t trial, err error) {
	for range trials {
		if t, err = f.try(p, stretch); err != nil {
			break
		}
		p = f.next(t, 0)
	}
	return t, err
}

// search lowers the ceiling for as long as that may help: a lower one needs less bandwidth and lower peaks for its predistortion.
func (f *fitter) search(stretch []complex64) (trial, error) {
	const leastCeilingDB, worseDB = 0.2, 0.05
	out, _ := f.amp.Output(drive.CeilingInput(f.amp))
	p := point{levelDB: -6, ceilingDB: max(-decibel.FromAmplitude(out), leastCeilingDB)}
	p.weightDB = min(max(f.aclrDB()+decibel.FromAmplitude(f.budgetPercent()/100)-10, 0), heavyWeightDB)
	if f.OBODB != 0 {
		p.levelDB, p.ceilingDB = -f.OBODB, min(p.ceilingDB, f.OBODB/3)
	}
	best, err := f.settle(p, stretch, firstTrials)
	for t := best; err == nil && t.score() < best.score()+worseDB && t.ceilingDB < t.figures.OBODB/2; {
		p = f.next(t, 0)
		p.ceilingDB += min(2*p.ceilingDB, max(0.7, p.ceilingDB/3))
		if t, err = f.settle(p, stretch, laterTrials); err == nil && t.score() < best.score() {
			best = t
		}
	}
	return best, err
}

// finish closes in on the whole typical stretch.
func (f *fitter) finish(t trial) (_ trial, err error) {
	const closeDB, reachedDB, weighingTrials = 0.1, 0.02, 4
	var passed trial
	p := f.next(t, closeDB)
	for i := range lastTrials {
		if t, err = f.try(p, f.opening.typical); err != nil {
			return t, err
		}
		// More is kept each time, so that the search must end.
		marginDB, keptDB := t.marginDB(), closeDB*float64(1+i*i/2)
		if f.OBODB != 0 && math.Abs(t.figures.OBODB-f.OBODB) < reachedDB {
			return t, nil
		} else if f.OBODB == 0 && marginDB >= 0 && (passed.treated == nil || t.figures.OBODB < passed.figures.OBODB) {
			passed = t
		}
		if passed.treated != nil && (passed.marginDB() < 3*keptDB || i >= weighingTrials) {
			break
		}
		if p = f.next(t, keptDB); f.OBODB != 0 {
			p.weightDB = t.weightDB
		} else if t.weightDB >= heavyWeightDB && t.aclrMarginDB < min(t.evmMarginDB, 0) {
			p.ceilingDB += min(keptDB-marginDB, 1) / 2
		}
	}
	switch {
	case passed.treated != nil:
		return passed, nil
	case f.OBODB != 0:
		return t, fmt.Errorf("a back-off of %g dB is out of its reach, which ends near %.2f dB: ask for more, or for the least that passes", f.OBODB, t.figures.OBODB)
	}
	return t, fmt.Errorf("no drive of this amplifier keeps it within the limits: at %.1f dB of back-off the EVM is %.2f %% and the ACLR %.1f dB: "+
		"ease them, raise the rate, or write finer samples", t.figures.OBODB, t.figures.EVMPercent, t.figures.ACLRDB)
}
