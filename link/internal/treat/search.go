package treat

import (
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
)

// These were set on one and two OFDM carriers, through Rapp amplifiers of smoothness 1 to 5.
const (
	// priceDB is the back-off that buys 1 dB of both margins.
	priceDB = 0.4
	// Past mostWeightDB the solver only slows, and a margin of clearDB counts as none to keep.
	mostWeightDB, clearDB = 36, 40
	// mostLevelDB gives a nearly constant envelope already.
	mostLevelDB = 12
	// Trials on the short stretch, at the first ceiling and at each lower one; and the most on the long stretch.
	firstTrials, laterTrials, lastTrials = 6, 3, 10
)

// levelStepDB is the rise in level that would spend marginDB, or reach the back-off that was asked for.
func (f *fitter) levelStepDB(t trial, marginDB float64) float64 {
	// The nearer to saturation, the less the back-off follows the level.
	slope := min(max(t.figures.OBODB/5, 0.1), 1)
	if f.OBODB != 0 {
		return min((t.figures.OBODB-f.OBODB)/slope, 3)
	}
	return min(max(marginDB*priceDB/slope, -3), 2)
}

// score is lower for a better trial: the back-off at which it would just pass, less what was asked for.
func (f *fitter) score(t trial) float64 { return t.figures.OBODB - priceDB*t.marginDB() }

// settle moves the weight until both limits have the same margin, and the level until that is spent.
func (f *fitter) settle(p point, stretch []complex64, trials int) (best trial, err error) {
	for i := range trials {
		t, err := f.try(p, stretch)
		if err != nil {
			return t, err
		}
		// A score holds only near the level that is sought.
		if i <= trials-laterTrials || f.score(t) < f.score(best) {
			best = t
		}
		weightDB := min(max(p.weightDB+min(max(t.evmMarginDB-t.aclrMarginDB, -6), 6), 0), mostWeightDB)
		hopeDB := t.marginDB() + 0.4*math.Abs(weightDB-p.weightDB)
		p.weightDB, p.levelDB = weightDB, min(p.levelDB+f.levelStepDB(t, hopeDB), mostLevelDB)
	}
	return best, nil
}

// search lowers the ceiling for as long as that helps: a lower one needs less bandwidth for its predistortion.
func (f *fitter) search(stretch []complex64) (trial, error) {
	const usualInput, leastCeilingDB, mostCeilingDB = 1.35, 0.2, 20
	out, _ := f.amp.Output(usualInput)
	p := point{ceilingDB: max(-decibel.FromAmplitude(out), leastCeilingDB)}
	p.weightDB = min(max(f.aclrDB()+decibel.FromAmplitude(f.budgetPercent()/100)-5, 0), mostWeightDB)
	if p.levelDB = -6; f.OBODB != 0 {
		p.levelDB, p.ceilingDB = -f.OBODB, min(p.ceilingDB, f.OBODB/3)
	}
	best, err := f.settle(p, stretch, firstTrials)
	for err == nil && best.ceilingDB < mostCeilingDB {
		p = best.point
		stepDB := min(p.ceilingDB, 0.8)
		if p.ceilingDB += stepDB; f.OBODB == 0 {
			p.levelDB -= stepDB / 3
		}
		t, err := f.settle(p, stretch, laterTrials)
		if err != nil || f.score(t) > f.score(best)-0.01 {
			return best, err
		}
		best = t
	}
	return best, err
}

// finish closes in on the whole typical stretch.
func (f *fitter) finish(p point) (t trial, err error) {
	const closeDB, reachedDB = 0.1, 0.02
	var passed trial
	for i := range lastTrials {
		if t, err = f.try(p, f.opening.typical); err != nil {
			return t, err
		}
		marginDB := t.marginDB()
		switch {
		case f.OBODB != 0 && math.Abs(t.figures.OBODB-f.OBODB) < reachedDB:
			return t, nil
		case f.OBODB != 0:
		case marginDB >= 0 && (marginDB < closeDB*float64(3+i) || p.levelDB == mostLevelDB):
			return t, nil
		case marginDB >= 0:
			passed = t
		case passed.treated != nil && i > 2:
			return passed, nil
		default: // for more each time, so that the search must end; some leakage answers only to the ceiling
			marginDB *= 1 + float64(i)/2
			p.ceilingDB += min(-marginDB*priceDB/3, 1)
		}
		p.levelDB = min(p.levelDB+f.levelStepDB(t, marginDB-closeDB), mostLevelDB)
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
