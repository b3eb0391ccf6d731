// Package bitwise moves bits between their packed, bit-sliced and LLR forms.
//
// Packed bits are top bit first. In the sliced form a byte holds the same bit of up
// to eight blocks, block k in bit k, which is called its lane.
package bitwise

import (
	"crypto/subtle"
	"encoding/binary"
	"unsafe"
)

const (
	ones = 0x0101010101010101
	// vector is the least dst that a kernel takes.
	vector = 32
)

// Kernels are the operations on one CPU path. No dst may overlap an input.
type Kernels struct {
	slice  func(dst, blocks []byte)
	join   func(dst, mask, planes []byte, stride, lane int)
	negate func(dst, src []int8, marks []byte)
	sum    func(dst, a, b, c, d []byte)
}

var portable = Kernels{slicePortable, joinPortable, negatePortable, sumPortable}

// Slice transposes the one to eight packed blocks that lie back to back in blocks.
// dst has a byte for each bit of a block.
func (k Kernels) Slice(dst, blocks []byte) {
	if len(dst)%8 != 0 || len(blocks) == 0 || len(blocks)%(len(dst)/8) != 0 {
		panic("bitwise: blocks are not whole")
	}
	if len(dst) < vector {
		k = portable
	}
	k.slice(dst, blocks)
}

// Join makes each byte of dst from one lane of the sliced planes, the first plane
// highest, and adds mask (by exclusive or). planes has whole planes of stride bytes.
func (k Kernels) Join(dst, mask, planes []byte, stride, lane int) {
	mask = mask[:len(dst)]
	if len(dst) > stride || len(planes) == 0 || len(planes)%stride != 0 {
		panic("bitwise: planes are not whole")
	}
	if len(dst) >= vector {
		k.join(dst, mask, planes, stride, lane)
		return
	}
	for i := range dst {
		var label byte
		for at := i; at < len(planes); at += stride {
			label = label<<1 | planes[at]>>lane&1
		}
		dst[i] = label ^ mask[i]
	}
}

// Negate copies LLRs, and changes the sign of those that the packed marks pick. -128 becomes 127.
func (k Kernels) Negate(dst, src []int8, marks []byte) {
	src, marks = src[:len(dst)], marks[:(len(dst)+7)/8]
	done := 0
	if len(dst) >= vector {
		done = len(dst) &^ 7
		k.negate(dst[:done], src, marks)
	}
	for i := done; i < len(dst); i++ {
		if dst[i] = src[i]; marks[i/8]<<(i%8) >= 0x80 {
			dst[i] = -max(src[i], -127)
		}
	}
}

// Sum is the exclusive or of four arrays.
func (k Kernels) Sum(dst, a, b, c, d []byte) {
	if len(dst) < vector {
		k = portable
	}
	k.sum(dst, a[:len(dst)], b[:len(dst)], c[:len(dst)], d[:len(dst)])
}

func sumPortable(dst, a, b, c, d []byte) {
	subtle.XORBytes(dst, a, b)
	subtle.XORBytes(dst, dst, c)
	subtle.XORBytes(dst, dst, d)
}

// spread gives each bit of a byte the low bit of a byte of a little-endian word.
var spread = func() (table [256]uint64) {
	for b := range table {
		table[b] = uint64(b) * 0x8040201008040201 >> 7 & ones
	}
	return table
}()

var le = binary.LittleEndian

func slicePortable(dst, blocks []byte) {
	size := len(dst) / 8
	i := 0
	for ; i+4 <= size; i += 4 {
		var a, b, c, d uint64
		for at := len(blocks) - size + i; at >= 0; at -= size {
			in := (*[4]byte)(blocks[at : at+4])
			a, b, c, d = a<<1+spread[in[0]], b<<1+spread[in[1]], c<<1+spread[in[2]], d<<1+spread[in[3]]
		}
		put((*[vector]byte)(dst[8*i:]), a, b, c, d)
	}
	for ; i < size; i++ {
		var word uint64
		for at := len(blocks) - size + i; at >= 0; at -= size {
			word = word<<1 + spread[blocks[at]]
		}
		le.PutUint64(dst[8*i:], word)
	}
}

func get(from *[vector]byte) (a, b, c, d uint64) {
	return le.Uint64(from[:]), le.Uint64(from[8:]), le.Uint64(from[16:]), le.Uint64(from[24:])
}

func put(to *[vector]byte, a, b, c, d uint64) {
	le.PutUint64(to[:], a)
	le.PutUint64(to[8:], b)
	le.PutUint64(to[16:], c)
	le.PutUint64(to[24:], d)
}

func joinPortable(dst, mask, planes []byte, stride, lane int) {
	lane &= 7
	for next := 0; next < len(dst); next += vector {
		i := min(next, len(dst)-vector)
		var a, b, c, d uint64
		for at := i; at < len(planes); at += stride {
			e, f, g, h := get((*[vector]byte)(planes[at : at+vector]))
			a, b, c, d = a<<1+e>>lane&ones, b<<1+f>>lane&ones, c<<1+g>>lane&ones, d<<1+h>>lane&ones
		}
		e, f, g, h := get((*[vector]byte)(mask[i:]))
		put((*[vector]byte)(dst[i:]), a^e, b^f, c^g, d^h)
	}
}

func negatePortable(dst, src []int8, marks []byte) {
	const low, high = 0x7f * ones, 0x80 * ones
	to, from := asBytes(dst), asBytes(src)
	for i, mark := range marks[:len(dst)/8] {
		flipped := le.Uint64(from[8*i:]) ^ spread[mark]*0xff
		// Add 1 with no carry between bytes, and take it back where 127 overflowed.
		sum := flipped&low + spread[mark]
		le.PutUint64(to[8*i:], sum^flipped&high-sum&^flipped&high>>7)
	}
}

func asBytes(llrs []int8) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(llrs))), len(llrs))
}
