package errorrate

import (
	"gonum.org/v1/gonum/stat/distuv"
)

// Confidence is that of Count.Interval.
const Confidence = 0.95

// Count gathers errors in batches of one size that are independent of each other. Within a
// batch they need not be: a fade or a decoder's failure makes many at once.
type Count struct {
	Errors, Trials int64
	// Batches counts all, and Hit those with an error.
	Batches, Hit int64

	squares float64 // of each batch's errors
}

// Add counts a batch.
func (c *Count) Add(errors, trials int64) {
	c.Errors, c.Trials, c.Batches, c.Hit = c.Errors+errors, c.Trials+trials, c.Batches+1, c.Hit+min(errors, 1)
	c.squares += float64(errors) * float64(errors)
}

// Rate is errors over trials.
func (c Count) Rate() float64 { return float64(c.Errors) / float64(c.Trials) }

// Interval is Clopper and Pearson's, on as many independent trials as would give the
// spread that the batches have (Korn and Graubard, 1998). With no error to show how they
// cluster, it takes them to come cluster at a time.
func (c Count) Interval(cluster float64) (low, high float64) {
	if c.Trials == 0 {
		return 0, 1
	}
	errors, trials, batches, rate := float64(c.Errors), float64(c.Trials), float64(c.Batches), c.Rate()
	const tail = (1 - Confidence) / 2
	switch {
	case c.Batches == 1:
		cluster = trials
	case c.Errors == c.Trials:
		cluster = trials / batches
	case c.Errors > 0:
		spread := (c.squares - errors*errors/batches) * batches / (batches - 1)
		// The spread is itself an estimate.
		widening := distuv.StudentsT{Sigma: 1, Nu: batches - 1}.Quantile(tail) / distuv.UnitNormal.Quantile(tail)
		cluster = widening * widening * spread / (errors * (1 - rate))
	}
	cluster = min(max(cluster, 1), trials)
	errors, trials, high = errors/cluster, trials/cluster, 1
	if errors > 0 {
		low = distuv.Beta{Alpha: errors, Beta: trials - errors + 1}.Quantile(tail)
	}
	if errors < trials {
		high = distuv.Beta{Alpha: errors + 1, Beta: trials - errors}.Quantile(1 - tail)
	}
	return low, high
}
