// Package crc computes the two 24-bit CRCs of TS 36.212 5.1.1.
package crc

import (
	"encoding/binary"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// Bytes is the length of a checksum.
const Bytes = 3

// Poly is a generator polynomial without its D^24 term.
type Poly uint32

// The generators.
const (
	A Poly = 0x864CFB // ends a transport block
	B Poly = 0x800063 // ends each code block when there are several
)

// Shift multiplies a remainder by D.
func (p Poly) Shift(remainder uint32) uint32 {
	return (remainder<<1 ^ remainder>>23*uint32(p)) & (1<<24 - 1)
}

// CRC computes one checksum. It is safe for concurrent use.
type CRC struct {
	// slices[k][b] is the checksum of the byte b and k zero bytes, in the top 24 bits.
	slices [16][256]uint32

	vector bool
	powers [2]uint64 // the remainders that move the halves of 128 bits on by a chunk
}

// chunk is the bytes that the vector kernel takes at once.
const chunk = 64

// New makes the tables for a polynomial.
func New(poly Poly, path simd.Path) *CRC {
	c := &CRC{vector: path >= simd.AVX2}
	for half := range c.powers {
		c.powers[half] = 1
		for range 8*chunk + 64*half {
			c.powers[half] = uint64(poly.Shift(uint32(c.powers[half])))
		}
	}
	power := uint32(poly)
	for k := range c.slices {
		for bit := 1; bit < 256; bit *= 2 {
			for b := range bit {
				c.slices[k][bit+b] = c.slices[k][b] ^ power<<8
			}
			power = poly.Shift(power)
		}
	}
	return c
}

// Sum returns the checksum of data, top bit first. It is 0 for data that ends in its own checksum.
func (c *CRC) Sum(data []byte) uint32 { return c.update(c.fold(data)) >> 8 }

// update runs the register r, which is in the top 24 bits, over data.
func (c *CRC) update(r uint32, data []byte) uint32 {
	t := &c.slices
	for ; len(data) >= 16; data = data[16:] {
		r ^= binary.BigEndian.Uint32(data)
		r = t[11][data[4]] ^ t[10][data[5]] ^ t[9][data[6]] ^ t[8][data[7]] ^
			t[7][data[8]] ^ t[6][data[9]] ^ t[5][data[10]] ^ t[4][data[11]] ^
			t[3][data[12]] ^ t[2][data[13]] ^ t[1][data[14]] ^ t[0][data[15]] ^
			(t[15][r>>24] ^ t[14][byte(r>>16)] ^ t[13][byte(r>>8)] ^ t[12][byte(r)])
	}
	for _, b := range data {
		r = r<<8 ^ t[0][byte(r>>24)^b]
	}
	return r
}

// Seal replaces the last Bytes of block with the checksum of the rest.
func (c *CRC) Seal(block []byte) {
	end := len(block) - Bytes
	sum := c.Sum(block[:end])
	block[end], block[end+1], block[end+2] = byte(sum>>16), byte(sum>>8), byte(sum)
}
