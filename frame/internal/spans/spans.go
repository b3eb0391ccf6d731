// Package spans records which bytes of a stream have come, and their CRC-32, without keeping them.
package spans

import (
	"hash/crc32"
	"math"
	"slices"
	"sort"
)

type span struct {
	start, end int64
	checksum   uint32
}

// Set is the stretches that have come. The zero value is empty.
type Set struct {
	spans []span // in order, with gaps between them
}

// Len is the number of separate stretches.
func (s *Set) Len() int { return len(s.spans) }

// reaching finds the first span that ends at offset or later.
func (s *Set) reaching(offset int64) int {
	return sort.Search(len(s.spans), func(i int) bool { return s.spans[i].end >= offset })
}

// Gap finds the first missing bytes from offset on. The last gap ends at math.MaxInt64.
func (s *Set) Gap(offset int64) (start, end int64) {
	i := s.reaching(offset)
	if i < len(s.spans) && s.spans[i].start <= offset {
		offset = s.spans[i].end
		i++
	}
	if i == len(s.spans) {
		return offset, math.MaxInt64
	}
	return offset, s.spans[i].start
}

// Add records data, which must lie within a gap.
func (s *Set) Add(offset int64, data []byte) {
	i := s.reaching(offset)
	if i == len(s.spans) || s.spans[i].end != offset {
		s.spans = slices.Insert(s.spans, i, span{start: offset, end: offset})
	}
	here := &s.spans[i]
	here.end += int64(len(data))
	here.checksum = crc32.Update(here.checksum, crc32.IEEETable, data)
	if i+1 < len(s.spans) && s.spans[i+1].start == here.end {
		next := s.spans[i+1]
		here.end, here.checksum = next.end, shift(here.checksum, next.end-next.start)^next.checksum
		s.spans = slices.Delete(s.spans, i+1, i+2)
	}
}

// Forget drops the stretches that end before offset.
func (s *Set) Forget(offset int64) { s.spans = s.spans[s.reaching(offset):] }

// Checksum is the CRC-32 of the first stretch, or of nothing.
func (s *Set) Checksum() uint32 {
	if len(s.spans) == 0 {
		return 0
	}
	return s.spans[0].checksum
}

// shift gives what a checksum adds to that of the n bytes that follow: itself times x^(8n).
// Polynomials are reflected, as in hash/crc32, so the top bit is 1.
func shift(checksum uint32, n int64) uint32 {
	for power := uint32(1) << (31 - 8); n > 0; n, power = n>>1, multiply(power, power) {
		if n&1 == 1 {
			checksum = multiply(checksum, power)
		}
	}
	return checksum
}

func multiply(a, b uint32) (product uint32) {
	for ; a != 0; a, b = a<<1, b>>1^b&1*crc32.IEEE {
		product ^= a >> 31 * b
	}
	return product
}
