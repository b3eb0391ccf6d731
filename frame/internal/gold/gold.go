// Package gold generates the length-31 Gold sequence of TS 36.211 7.2.
package gold

// warmUpBytes is the standard's offset Nc of 1600 bits.
const warmUpBytes = 200

// Sequence is a position in the sequence. Bit i of each register is x[n+i].
type Sequence struct{ x1, x2 uint32 }

// New starts the sequence whose c_init is seed.
func New(seed uint32) Sequence {
	s := Sequence{1, seed & (1<<31 - 1)}
	s.Skip(8 * warmUpBytes)
	return s
}

// Next returns the next n bits, at most 28, with the earliest in the lowest place.
func (s *Sequence) Next(n int) uint32 {
	mask := uint32(1)<<n - 1
	out := (s.x1 ^ s.x2) & mask
	s.x1 = s.x1>>n | ((s.x1^s.x1>>3)&mask)<<(31-n)
	s.x2 = s.x2>>n | ((s.x2^s.x2>>1^s.x2>>2^s.x2>>3)&mask)<<(31-n)
	return out
}

// Skip discards n bits.
func (s *Sequence) Skip(n int) {
	for ; n > 0; n -= 28 {
		s.Next(min(n, 28))
	}
}
