package bitwise

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

func draw(t *rapid.T, n int) []byte { return rapid.SliceOfN(rapid.Byte(), n, n).Draw(t, "bytes") }

func bit(packed []byte, i int) byte { return packed[i/8] >> (7 - i%8) & 1 }

// agree runs an operation on every path, and checks that it writes want and nothing beyond.
func agree[T byte | int8](t *rapid.T, want []T, operation func(k Kernels, dst []T)) {
	guard := slices.Repeat([]T{0x55}, vector)
	for _, path := range simd.All() {
		got := slices.Concat(make([]T, len(want)), guard)
		if operation(On(path), got[:len(want)]); !slices.Equal(got, slices.Concat(want, guard)) {
			t.Fatalf("%v: got %v, want %v", path, got, want)
		}
	}
}

func TestSlice(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		size, lanes := rapid.IntRange(1, 14).Draw(t, "size"), rapid.IntRange(1, 8).Draw(t, "lanes")
		blocks, want := draw(t, size*lanes), make([]byte, 8*size)
		for i := range 8 * len(blocks) {
			want[i%len(want)] |= bit(blocks, i) << (i / len(want))
		}
		agree(t, want, func(k Kernels, dst []byte) { k.Slice(dst, blocks) })
	})
}

func TestJoin(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		n, count, lane := rapid.IntRange(0, 80).Draw(t, "n"), rapid.IntRange(1, 6).Draw(t, "planes"), rapid.IntRange(0, 7).Draw(t, "lane")
		stride := n + 3
		planes, mask := draw(t, count*stride), draw(t, n)
		want := slices.Clone(mask)
		for i := range want {
			for plane := range count {
				want[i] ^= planes[plane*stride+i] >> lane & 1 << (count - 1 - plane)
			}
		}
		agree(t, want, func(k Kernels, dst []byte) { k.Join(dst, mask, planes, stride, lane) })
	})
}

func TestNegate(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(0, 100).Draw(t, "n")
		src, marks := rapid.SliceOfN(rapid.Int8(), n, n).Draw(t, "llrs"), draw(t, (n+7)/8)
		want := make([]int8, n)
		for i := range want {
			want[i] = int8(min(int(src[i])*(1-2*int(bit(marks, i))), 127))
		}
		agree(t, want, func(k Kernels, dst []int8) { k.Negate(dst, src, marks) })
	})
}

func TestSum(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		want := make([]byte, rapid.IntRange(0, 100).Draw(t, "n"))
		in := draw(t, len(want)+7)
		for i := range want {
			want[i] = in[i] ^ in[i+1] ^ in[i+3] ^ in[i+7]
		}
		agree(t, want, func(k Kernels, dst []byte) { k.Sum(dst, in, in[1:], in[3:], in[7:]) })
	})
}
