package crc

import (
	"math/rand/v2"
	"testing"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
)

func TestCheckValues(t *testing.T) {
	for poly, want := range map[Poly]uint32{A: 0xCDE703, B: 0x23EF52} {
		if got := New(poly, simd.Best()).Sum([]byte("123456789")); got != want {
			t.Errorf("%06X: got %06X, want %06X", poly, got, want)
		}
	}
}

func TestEveryLengthAgreesWithLongDivision(t *testing.T) {
	data := make([]byte, 5*chunk)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	for _, poly := range []Poly{A, B} {
		for _, path := range simd.All() {
			c := New(poly, path)
			var remainder uint32
			for n, b := range data {
				if got := c.Sum(data[:n]); got != remainder {
					t.Fatalf("%06X, %v, %d bytes: got %06X, want %06X", poly, path, n, got, remainder)
				}
				remainder ^= uint32(b) << 16
				for range 8 {
					if remainder <<= 1; remainder >= 1<<24 {
						remainder ^= 1<<24 | uint32(poly)
					}
				}
			}
		}
	}
}
