package frame

import (
	"crypto/subtle"
	"math/bits"
)

// The taps of the test pattern: bit n is bit n-18 plus bit n-23.
const (
	nearTap    = 18
	farTap     = 23
	prbsPeriod = 1<<farTap - 1
)

// PRBS is the test pattern: PRBS-23, x²³ + x¹⁸ + 1, top bit of each byte first.
type PRBS struct {
	state uint32 // the last 23 bits, the newest lowest
}

// NewPRBS starts the pattern at a place that the seed chooses. Seed 0 follows 23 ones.
func NewPRBS(seed uint64) *PRBS {
	return &PRBS{uint32(prbsPeriod - seed%prbsPeriod*0x4F1BBD%prbsPeriod)}
}

// Read fills dst, and never fails.
func (p *PRBS) Read(dst []byte) (int, error) {
	p.fill(dst)
	return len(dst), nil
}

func (p *PRBS) fill(dst []byte) {
	n := min(len(dst), 2*farTap)
	for i := range n {
		dst[i] = byte(p.state>>(nearTap-8) ^ p.state>>(farTap-8))
		p.state = (p.state<<8 | uint32(dst[i])) & prbsPeriod
	}
	if n == len(dst) {
		return
	}
	// Squaring the polynomial doubles its taps, so the rule also holds for runs of 2, 4, 8... bytes.
	for run := 2; n < len(dst); {
		n += subtle.XORBytes(dst[n:], dst[n-nearTap*run:][:min(nearTap*run, len(dst)-n)], dst[n-farTap*run:])
		if n >= 2*farTap*run {
			run *= 2
		}
	}
	p.follow(dst)
}

// follow moves on as if the pattern had just given data.
func (p *PRBS) follow(data []byte) {
	for _, b := range data[max(0, len(data)-3):] {
		p.state = (p.state<<8 | uint32(b)) & prbsPeriod
	}
}

// rewind moves back by n bytes.
func (p *PRBS) rewind(n int) {
	for range 8 * n {
		p.state = p.state>>1 | (p.state^p.state>>nearTap)&1<<(farTap-1)
	}
}

// PatternChecker counts errors in the test pattern. It needs no seed: it finds its place from
// the bytes themselves, at the start and after a gap, even if every block has errors.
// The zero value is ready for use.
type PatternChecker struct {
	// Bits counts those compared, which are none until the pattern is found.
	Bits, BitErrors int64

	expected PRBS // state 0, which the pattern never has, until it is found
	received PRBS
	scratch  []byte
}

// Check takes the pattern's part of the next block: all of a raw block, or what follows
// HeaderBytes. For a block whose CRC failed, give it the decoder's best guess. It reports
// whether the data looks like the pattern.
func (c *PatternChecker) Check(data []byte) bool {
	if len(data) > len(c.scratch) {
		c.scratch = make([]byte, len(data))
	}
	next, wrong := c.compare(c.expected, data)
	found := wrong < len(data)
	if !found {
		// An error in the 23 bits that give a place makes about half of the others wrong.
		if there, fewer := c.search(data); fewer < len(data) && 2*fewer < wrong {
			next, wrong, found = there, fewer, true
		}
	}
	c.received.follow(data)
	if c.expected = next; next.state != 0 {
		c.Bits, c.BitErrors = c.Bits+8*int64(len(data)), c.BitErrors+int64(wrong)
	}
	return found
}

// Skip passes over bytes of the pattern that were not received. Without it the checker
// finds its place again, unless the next blocks have one bit in eight wrong.
func (c *PatternChecker) Skip(bytes int64) {
	var discard [1024]byte
	for left := int(bytes % prbsPeriod); left > 0; left -= len(discard) {
		c.expected.fill(discard[:min(left, len(discard))])
	}
}

// compare returns the place after data if it starts at start, and the bits that then differ.
func (c *PatternChecker) compare(start PRBS, data []byte) (end PRBS, wrong int) {
	if start.state == 0 {
		return start, 8 * len(data)
	}
	difference := c.scratch[:len(data)]
	start.fill(difference)
	subtle.XORBytes(difference, difference, data)
	for _, b := range difference {
		wrong += bits.OnesCount8(b)
	}
	return start, wrong
}

// search tries the place where the last block ended, and those that the data's first bytes give.
func (c *PatternChecker) search(data []byte) (end PRBS, wrong int) {
	const (
		tries = 32
		proof = 6 // bytes, beyond the three that any data would match
	)
	end, wrong = c.compare(c.received, data)
	if len(data) < proof && wrong > 0 {
		return PRBS{}, 8 * len(data)
	}
	for at := 3; at <= 3*tries && at <= len(data) && len(data) >= 3+proof && wrong > 0; at += 3 {
		var start PRBS
		start.follow(data[:at])
		start.rewind(at)
		if there, fewer := c.compare(start, data); fewer < wrong {
			end, wrong = there, fewer
		}
	}
	return end, wrong
}
