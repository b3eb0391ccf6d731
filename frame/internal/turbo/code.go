// Package turbo is LTE's turbo code and its rate matching (TS 36.212 5.1.3.2, 5.1.4.1).
//
// A constituent encoder's state is s1·4 + s2·2 + s3, where s1 is the newest bit.
package turbo

import (
	"math/bits"
	"slices"
)

// The least and the greatest block, in bits.
const (
	MinSize = 40
	MaxSize = 6144
)

const (
	states    = 8
	tailSteps = 3
	tailBits  = 4 // in each of the three streams

	// stride separates the streams d0, d1 and d2: bit i of stream s is at place s·stride + i.
	stride = MaxSize + 64
)

// Code is the turbo code of one block size.
type Code struct{ size, f1, f2 int }

// Find returns the code for blocks of size bits, if the standard has one.
func Find(size int) (Code, bool) {
	_, above := Around(min(size, MaxSize))
	return above, above.size == size
}

// Around returns the least code of size bits or more, up to MaxSize, and the one below it, if there is one.
func Around(size int) (below, above Code) {
	i, _ := slices.BinarySearchFunc(polynomials[:], size, func(p polynomial, size int) int { return int(p.size) - size })
	code := func(p polynomial) Code { return Code{int(p.size), int(p.f1), int(p.f2)} }
	return code(polynomials[max(i-1, 0)]), code(polynomials[i])
}

// Size is the length of a block in bits, a multiple of 8.
func (c Code) Size() int { return c.size }

// interleave gives the bit of the block that the second encoder reads at step i.
func (c Code) interleave(i int) int { return (c.f1 + c.f2*i) % c.size * i % c.size }

// tailPlace locates one of the 12 tail bits, which are x0 z0 x1 z1 x2 z2 of each encoder in turn.
func (c Code) tailPlace(n int) int { return n%3*stride + c.size + n/3 }

// Versions is the number of redundancy versions.
const Versions = 4

// Buffer is rate matching's circular buffer without its NULLs: the place of each bit, and where each redundancy
// version starts. The block begins with so many filler bits, which are not sent.
func (c Code) Buffer(filler int) (buffer []uint16, starts [Versions]int) {
	rows := (c.size + tailBits + 31) / 32
	padded := 32 * rows
	nulls := padded - c.size - tailBits
	buffer = make([]uint16, 0, 3*(c.size+tailBits))
	for at := range 3 * padded {
		if at%(24*rows) == 2*rows {
			starts[at/(24*rows)] = len(buffer)
		}
		stream, k := 0, at
		if at >= padded {
			stream, k = 1+(at-padded)%2, (at-padded)/2
		}
		column := int(bits.Reverse8(uint8(k/rows)) >> 3)
		if i := (column+32*(k%rows)+stream/2)%padded - nulls; i >= filler || i >= 0 && stream == 2 {
			buffer = append(buffer, uint16(stream*stride+i))
		}
	}
	return buffer, starts
}

// Fillers lists the places that so many filler bits make zero.
func Fillers(count int) (places []uint16) {
	for i := range count {
		places = append(places, uint16(i), uint16(stride+i))
	}
	return places
}

// Order lists the places of the first count bits that rate matching sends, for redundancy version 0.
func (c Code) Order(count int) []uint16 {
	buffer, starts := c.Buffer(0)
	return Unroll(buffer, starts[0], count)
}

// Unroll lists count places of a circular buffer, from start on.
func Unroll(buffer []uint16, start, count int) []uint16 {
	order := make([]uint16, count)
	for at := copy(order, buffer[start:]); at < count; {
		at += copy(order[at:], buffer)
	}
	return order
}
