package sample

import (
	"encoding/binary"
	"math"
	"unsafe"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

// Codec converts samples of one format. It holds no state, so goroutines may share it.
type Codec struct {
	format Format
	path   simd.Path
}

// NewCodec returns the codec of a valid format.
func NewCodec(format Format, path simd.Path) Codec { return Codec{format, path} }

// Bytes is the memory of samples, which on a little-endian host is their cf32 form.
func Bytes(samples []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(samples))), 8*len(samples))
}

// Native reports whether Bytes gives this codec's format, so that nothing need be converted.
func (c Codec) Native() bool {
	return c.format == CF32 && binary.NativeEndian.Uint16([]byte{1, 0}) == 1
}

// Encode stores src at the start of dst, in a writable format. Integers are
// rounded to the nearest, ties to even, and saturated; a NaN becomes the lowest
// value. It returns the number of samples with a saturated component.
func (c Codec) Encode(dst []byte, src []complex64) (saturated int) {
	size := c.format.Size()
	dst = dst[:size*len(src)]
	if c.format == CF32 {
		for i, x := range src {
			binary.LittleEndian.PutUint32(dst[8*i:], math.Float32bits(real(x)))
			binary.LittleEndian.PutUint32(dst[8*i+4:], math.Float32bits(imag(x)))
		}
		return 0
	}
	done, saturated := c.encodeVector(dst, src)
	dst, src = dst[size*done:], src[done:]
	if c.format == CS16 {
		return saturated + encode16(dst, src)
	}
	return saturated + encode8(dst, src, c.flip())
}

// Decode fills dst from the start of src.
func (c Codec) Decode(dst []complex64, src []byte) {
	size := c.format.Size()
	src = src[:size*len(dst)]
	done := c.decodeVector(dst, src)
	dst, src = dst[done:], src[size*done:]
	switch {
	case c.Native():
		copy(Bytes(dst), src)
	case c.format == CS16:
		for i := range dst {
			pair := binary.LittleEndian.Uint32(src[4*i:])
			dst[i] = complex(float32(int16(pair))/32768, float32(int16(pair>>16))/32768)
		}
	case c.format.Bits == 8:
		flip := c.flip()
		for i := range dst {
			dst[i] = complex(float32(int8(src[2*i]^flip))/128, float32(int8(src[2*i+1]^flip))/128)
		}
	default:
		for i := range dst {
			one := src[size*i : size*(i+1)]
			dst[i] = complex(c.component(one[:size/2]), c.component(one[size/2:]))
		}
	}
}

// flip turns a signed byte into the format's own, and back.
func (c Codec) flip() byte {
	if c.format.Kind == Unsigned {
		return 0x80
	}
	return 0
}

// component decodes I or Q of any format.
func (c Codec) component(b []byte) float32 {
	var bits uint64 // left-aligned, so that every width has the same full scale
	for i := range b {
		if c.format.BigEndian {
			i = len(b) - 1 - i
		}
		bits = bits>>8 | uint64(b[i])<<56
	}
	switch {
	case c.format.Kind == Unsigned:
		bits ^= 1 << 63
	case c.format.Kind == Float && len(b) == 4:
		return math.Float32frombits(uint32(bits >> 32))
	case c.format.Kind == Float:
		return float32(math.Float64frombits(bits))
	}
	return float32(int64(bits)) / (1 << 63)
}

// quantise returns round(x·scale) within [−scale, scale−1], and 1 if that took saturating.
func quantise(x, scale float32) (level int32, saturated int) {
	x *= scale
	switch {
	case x >= scale-0.5:
		return int32(scale) - 1, 1
	case x >= -scale-0.5:
		// Adding 1.5·2^23 leaves the rounded integer in the low bits of the mantissa.
		const magic = 3 << 22
		return int32(math.Float32bits(x+magic) - math.Float32bits(magic)), 0
	}
	return -int32(scale), 1
}

func encode16(dst []byte, src []complex64) (saturated int) {
	for n, x := range src {
		i, overI := quantise(real(x), 32768)
		q, overQ := quantise(imag(x), 32768)
		binary.LittleEndian.PutUint32(dst[4*n:], uint32(uint16(i))|uint32(q)<<16)
		saturated += overI | overQ
	}
	return saturated
}

// encode8 serves radios, so it tries each run without a branch, and saturates only one that needs it.
func encode8(dst []byte, src []complex64, flip byte) (saturated int) {
	const run = 64
	for ; len(src) >= run; dst, src = dst[2*run:], src[run:] {
		if !round8((*[2 * run]byte)(dst), (*[run]complex64)(src), flip) {
			saturated += saturate8(dst, src[:run], flip)
		}
	}
	return saturated + saturate8(dst, src, flip)
}

// round8 rounds as quantise does, and reports whether every level was in range.
func round8(dst *[128]byte, src *[64]complex64, flip byte) bool {
	// A sum with magic has the level, plus 128, as its lowest byte, and otherwise the bits of lowest.
	const magic, lowest = (3<<22 + 128.0) / 128, 0x47c00000
	flips, levels := uint32(flip^128)*0x01010101, uint32(0)
	for n := range len(src) / 2 {
		i0, q0 := math.Float32bits(real(src[2*n])+magic)^lowest, math.Float32bits(imag(src[2*n])+magic)^lowest
		i1, q1 := math.Float32bits(real(src[2*n+1])+magic)^lowest, math.Float32bits(imag(src[2*n+1])+magic)^lowest
		binary.LittleEndian.PutUint32(dst[4*n:4*n+4], (i0|q0<<8|i1<<16|q1<<24)^flips)
		levels |= i0 | q0 | i1 | q1
	}
	return levels < 256
}

func saturate8(dst []byte, src []complex64, flip byte) (saturated int) {
	for n, x := range src {
		i, overI := quantise(real(x), 128)
		q, overQ := quantise(imag(x), 128)
		binary.LittleEndian.PutUint16(dst[2*n:], uint16(byte(i)^flip)|uint16(byte(q)^flip)<<8)
		saturated += overI | overQ
	}
	return saturated
}

// FirstWild returns the index of the first sample with a component that is NaN
// or has a magnitude of limit or more, or −1.
func (c Codec) FirstWild(samples []complex64, limit float32) int {
	const magnitude = 1<<31 - 1 // without their sign, floats order as integers do, with NaN on top
	bound := math.Float32bits(limit)
	for i := c.tameVector(samples, bound); i < len(samples); i++ {
		if max(math.Float32bits(real(samples[i]))&magnitude, math.Float32bits(imag(samples[i]))&magnitude) >= bound {
			return i
		}
	}
	return -1
}
