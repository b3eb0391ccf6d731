package neon

import (
	"fmt"
	"math/bits"
)

// Loads and stores move 4, 8 or 16 bytes of each vector, and a load clears the rest. Those named
// Next, and the interleaving ones, then move the pointer past what they have moved.

// access emits a load or a store of data at pointer, which it changes if it moves.
func access(syntax string, word uint32, o operands, data []*register, pointer Register, load, moves bool) {
	o["<n>"] = pointer.register
	in := instruction{reads: []*register{pointer.register}, load: load, store: !load, latency: loadLatency}
	if load {
		syntax, word, in.writes = "ld"+syntax, word|1<<22, append(in.writes, data...)
	} else {
		syntax, in.reads = "st"+syntax, append(in.reads, data...)
	}
	if moves {
		in.writes = append(in.writes, pointer.register)
	}
	if stride := o["<m>"]; stride != nil {
		in.reads = append(in.reads, stride)
	}
	encode(syntax, word, o, in)
}

// width gives the letter of a register of so many bytes, and its size field in a single and in a paired access.
func width(bytes int) (letter string, single, paired uint32) {
	i := bits.Len(uint(bytes)) - 3
	return "sdq"[i : i+1], []uint32{0x80000000, 0xc0000000, 0x00800000}[i], uint32(i) << 30
}

func address(offset int, moves bool) string {
	switch {
	case moves && offset < 0:
		return fmt.Sprintf("[x<n>, #%d]!", offset)
	case moves:
		return fmt.Sprintf("[x<n>], #%d", offset)
	case offset == 0:
		return "[x<n>]"
	}
	return fmt.Sprintf("[x<n>, #%d]", offset)
}

func single(v Vector, bytes int, pointer Register, offset int, load, moves bool) Vector {
	letter, word, _ := width(bytes)
	switch {
	case moves && offset < 0:
		word |= 0x3c000c00 | uint32(offset)&0x1ff<<12
	case moves:
		word |= 0x3c000400 | uint32(offset)<<12
	default:
		word |= 0x3d000000 | uint32(offset/bytes)<<10
	}
	access("r "+letter+"<d>, "+address(offset, moves), word, operands{"<d>": v.register}, []*register{v.register}, pointer, load, moves)
	return v
}

func paired(v [2]Vector, bytes int, pointer Register, offset int, load, moves bool) [2]Vector {
	letter, _, word := width(bytes)
	if word |= uint32(offset/bytes) & 0x7f << 15; moves {
		word |= 0x2c800000
	} else {
		word |= 0x2d000000
	}
	o := operands{"<d>": v[0].register, "<t>": v[1].register}
	access("p "+letter+"<d>, "+letter+"<t>, "+address(offset, moves), word, o, []*register{v[0].register, v[1].register}, pointer, load, moves)
	return v
}

func newPair() [2]Vector { return [2]Vector{newVector(), newVector()} }

// Load reads at an offset that is a multiple of bytes, and not negative.
func Load(bytes int, pointer Register, offset int) Vector {
	return single(newVector(), bytes, pointer, offset, true, false)
}

// Store writes where Load reads.
func Store(v Vector, bytes int, pointer Register, offset int) {
	single(v, bytes, pointer, offset, false, false)
}

// LoadNext reads one vector.
func LoadNext(bytes int, pointer Register) Vector {
	return single(newVector(), bytes, pointer, bytes, true, true)
}

// StoreNext writes one vector.
func StoreNext(v Vector, bytes int, pointer Register) { single(v, bytes, pointer, bytes, false, true) }

// LoadPrevious moves the pointer back by one vector, and reads that.
func LoadPrevious(bytes int, pointer Register) Vector {
	return single(newVector(), bytes, pointer, -bytes, true, true)
}

// StorePrevious writes where LoadPrevious reads.
func StorePrevious(v Vector, bytes int, pointer Register) {
	single(v, bytes, pointer, -bytes, false, true)
}

// LoadPair reads two whole vectors, at an offset that is a multiple of Bytes.
func LoadPair(pointer Register, offset int) [2]Vector {
	return paired(newPair(), Bytes, pointer, offset, true, false)
}

// StorePair writes where LoadPair reads.
func StorePair(v [2]Vector, pointer Register, offset int) {
	paired(v, Bytes, pointer, offset, false, false)
}

// LoadNextPair reads two vectors, one after the other.
func LoadNextPair(bytes int, pointer Register) [2]Vector {
	return paired(newPair(), bytes, pointer, 2*bytes, true, true)
}

// StoreNextPair writes two vectors, one after the other.
func StoreNextPair(v [2]Vector, bytes int, pointer Register) {
	paired(v, bytes, pointer, 2*bytes, false, true)
}

// interleaved moves the elements of vs in turn, and then the pointer: by stride if there is one.
func interleaved(vs []Vector, arrangement string, pointer Register, stride []Register, load bool) {
	list, o, data := consecutive(vs, arrangement, "<d>")
	word, bytes := 0x0c800000|[]uint32{1: 0x7000, 2: 0x8000, 3: 0x4000}[len(vs)], 8*len(vs)
	if word |= map[string]uint32{"4h": 0x400, "2s": 0x800, "4s": 0x40000800}[arrangement]; arrangement == "4s" {
		bytes *= 2
	}
	step := "[x<n>], x<m>"
	if len(stride) > 0 {
		o["<m>"] = stride[0].register
	} else {
		word, step = word|31<<16, address(bytes, true)
	}
	access(fmt.Sprint(len(vs), " ", list, ", ", step), word, o, data, pointer, load, true)
}

// LoadFloat fills a vector with the next float32.
func LoadFloat(pointer Register) Vector {
	v := newVector()
	access("1r {v<d>.4s}, [x<n>], #4", 0x4d9fc800, operands{"<d>": v.register}, []*register{v.register}, pointer, true, true)
	return v
}

// LoadSample reads one complex64, and moves the pointer by stride.
func LoadSample(pointer, stride Register) Vector {
	v := newVector()
	interleaved([]Vector{v}, "2s", pointer, []Register{stride}, true)
	return v
}

// StoreHalfwords interleaves the first four 16-bit lanes of one to three vectors.
func StoreHalfwords(vs []Vector, pointer Register) { interleaved(vs, "4h", pointer, nil, false) }
