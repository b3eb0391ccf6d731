package vec

import "testing"

func TestQuantiseRoundsToEvenAndSaturates(t *testing.T) {
	for _, c := range []struct {
		bits      int
		fullScale float64
		in, want  complex64
	}{
		{8, 128, complex(2.5, -3.5), complex(2, -4)},
		{8, 128, complex(126.6, -127.6), complex(127, -128)},
		{8, 128, complex(127.6, -1e9), complex(127, -128)},
		{8, 1, complex(0.3, 0.003), complex(38.0/128, 0)},
		{24, 1 << 23, complex(5_000_001.5, -5_000_000.5), complex(5_000_002, -5_000_000)},
	} {
		got := []complex64{c.in}
		if Quantise(got, c.bits, c.fullScale); got[0] != c.want {
			t.Errorf("%v in %d bits of %g is %v, want %v", c.in, c.bits, c.fullScale, got[0], c.want)
		}
	}
}
