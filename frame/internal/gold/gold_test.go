package gold

import (
	"math/bits"
	"testing"
)

func TestSeedOne(t *testing.T) {
	s := New(1)
	for i, want := range []byte{0x02, 0x83, 0x03, 0x74} {
		if got := bits.Reverse8(byte(s.Next(8))); got != want {
			t.Errorf("byte %d is %02x, want %02x", i, got, want)
		}
	}
}
