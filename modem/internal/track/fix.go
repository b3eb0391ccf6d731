package track

// Fix is what is believed about one subframe: where it is, and how surely.
// Two Kalman filters keep it, one for time and clock and one for frequency.
type Fix struct {
	Start   float64 // of the first prefix
	Stretch float64 // the subframe lasts 1+Stretch times its nominal length
	Number  int

	// offset is the frequency error in the middle of the allocation, where a
	// clock error has no lever on it.
	offset float64

	// tail is how much later than mid-prefix the FFT window opens. Start is the
	// paths' mean, and echoes trail it by more than the first path leads it.
	tail float64

	startVar, crossVar, stretchVar, offsetVar float64

	spike, leak spur
}

const (
	stretchSpread = 50e-6  // of a clock not yet measured
	freshStretch  = 70e-6  // the most believed of one subframe, in which fast fading mimics a clock error
	maxStretch    = 300e-6 // bounds how far a subframe may reach

	// How far each figure may wander in a subframe.
	startWalk   = 1.0 / 300 // of a prefix
	stretchWalk = 0.05e-6
	offsetWalk  = 0.003 // turns from one slot to the next

	// fadingTurns is the phase that fading may add between two slots. Without
	// it a deep fade would throw the frequency to its next alias.
	fadingTurns = 0.015
)

// Carrier is the frequency of the signal's carrier.
func (l *Layout) Carrier(f Fix) float64 { return f.offset + l.centre()*f.Stretch }

// Step predicts the subframe after f for a step of 1, or before it for −1.
func (l *Layout) Step(f Fix, step int) Fix {
	span := float64(step * l.Samples())
	f.Start += span * (1 + f.Stretch)
	f.Number = (f.Number + step + l.Period) % l.Period
	f.startVar += span*(2*f.crossVar+span*f.stretchVar) + square(startWalk*float64(l.prefix()))
	f.crossVar += span * f.stretchVar
	f.stretchVar += square(stretchWalk)
	f.offsetVar += square(offsetWalk * l.alias())
	return f
}

// alias is the frequency error that turns the phase once in a slot, which the
// references therefore cannot see.
func (l *Layout) alias() float64 { return float64(l.Size) / float64(l.slotSamples()) }

// unsure forgets how well f is known.
func (l *Layout) unsure(f *Fix) {
	f.startVar, f.crossVar = square(float64(l.prefix())/2), 0
	f.stretchVar, f.offsetVar = square(stretchSpread), square(l.alias())
}

// reading is a measured error and its variance.
type reading struct{ value, variance float64 }

// correct takes in the errors of the frequency, of the clock, and of the time
// at a point so many samples into the subframe.
func (l *Layout) correct(f *Fix, offset, stretch, late reading, at float64) {
	gain := f.offsetVar / (f.offsetVar + offset.variance + square(fadingTurns*l.alias()))
	f.offset += gain * offset.value
	f.offsetVar *= 1 - gain

	// A surprise is a jump in time, which says nothing about the clock.
	if square(late.value) > 16*(f.startVar+at*at*f.stretchVar+late.variance) {
		f.startVar += square(late.value)
	}
	before := f.Stretch
	f.observe(late, 1, at)
	stretch.value -= f.Stretch - before
	f.observe(stretch, 0, 1)
}

// observe is the Kalman update for an error in a·Start + b·Stretch.
func (f *Fix) observe(r reading, a, b float64) {
	start, stretch := a*f.startVar+b*f.crossVar, a*f.crossVar+b*f.stretchVar
	total := a*start + b*stretch + r.variance
	f.Start += start / total * r.value
	f.Stretch += stretch / total * r.value
	f.startVar -= start * start / total
	f.crossVar -= start * stretch / total
	f.stretchVar -= stretch * stretch / total
}

func square(x float64) float64 { return x * x }
