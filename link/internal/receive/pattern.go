package receive

import "github.com/lowcrest/lowcrest/frame"

// patternWatch counts errors in what may be the test pattern.
type patternWatch struct {
	frame.PatternChecker
	matched    bool
	mismatches int
}

// Looking for the pattern in other data is slow, so it stops after so many blocks that do not match.
const (
	maxMismatches = 256
	goodMismatch  = maxMismatches / 16 // what one counts for if it passed its CRC
)

func (w *patternWatch) check(data []byte, good bool, lost int64) {
	if w.mismatches >= maxMismatches {
		return
	}
	if w.matched {
		w.Skip(lost * int64(len(data)))
	}
	switch found := w.Check(data); {
	case found:
		w.matched, w.mismatches = true, 0
	case good:
		w.mismatches += goodMismatch
	case !w.matched:
		w.mismatches++
	}
}

// pattern is nil unless the data was the test pattern.
func (w *patternWatch) pattern() *BitCount {
	if !w.matched || w.mismatches >= maxMismatches {
		return nil
	}
	return &BitCount{w.Bits, w.BitErrors}
}
