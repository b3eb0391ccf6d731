package resample

import (
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

var cases = []Spec{
	{InHz: 61.44e6, OutHz: 122.88e6, PassHz: 11.4e6, StopHz: 1e9, AttenuationDB: 60},
	{InHz: 3.84e6, OutHz: 15.36e6, PassHz: 0.71e6, StopHz: 3.84e6, AttenuationDB: 70},
	{InHz: 61.44e6, OutHz: 19.2e6, PassHz: 9e6, StopHz: 20e6, AttenuationDB: 60},
	{InHz: 122.88e6, OutHz: 19.2e6, PassHz: 9e6, StopHz: 20e6, AttenuationDB: 60},
	{InHz: 122.88e6, OutHz: 19.2e6, PassHz: 9e6, AttenuationDB: 60},
	{InHz: 122.88e6, OutHz: 30.72e6, PassHz: 9e6, AttenuationDB: 60},
	{InHz: 30.72e6, OutHz: 15.36e6, PassHz: 2.5e6, AttenuationDB: 60},
	{InHz: 30.72e6, OutHz: 10e6, PassHz: 2.5e6, AttenuationDB: 60},
	{InHz: 7.68e6, OutHz: 30.72e6, PassHz: 2.5e6, AttenuationDB: 80},
	{InHz: 30.72e6, OutHz: 30.72e6 * (1 + 50e-6), PassHz: 2.5e6, AttenuationDB: 70, DelaySamples: 0.3},
	{InHz: 7.68e6, OutHz: 7.68e6 / (1 + 50e-6), PassHz: 3e6, AttenuationDB: 100, DelaySamples: -2.5},
	{InHz: 1, OutHz: 1, PassHz: 0.4, AttenuationDB: 70, DelaySamples: 7.25},
	{InHz: math.Pi, OutHz: 0.1, PassHz: 0.03, AttenuationDB: 70},
}

func name(s Spec) string { return fmt.Sprintf("%.9g_to_%.9g_stop_%g", s.InHz, s.OutHz, s.StopHz) }

func whole(t rapid.TB, s Spec, path simd.Path, src []complex64) []complex64 {
	r, err := New(s, path)
	if err != nil {
		t.Fatal(err)
	}
	dst := make([]complex64, r.MaxOut(len(src))+r.MaxOut(0))
	n := r.Process(dst, src)
	return dst[:n+r.Flush(dst[n:])]
}

// toneErrorDB is how far the output strays from the input tone times gain, away from the ends.
func toneErrorDB(t rapid.TB, s Spec, path simd.Path, freqHz, gain float64) float64 {
	full, _ := s.complete()
	edge := int(full.span()) + 12
	src := make([]complex64, 2*edge+int(200*s.InHz/min(s.InHz, s.OutHz)))
	for i := range src {
		src[i] = complex64(cmplx.Rect(1, 2*math.Pi*freqHz*float64(i)/s.InHz))
	}
	var power, count float64
	for k, got := range whole(t, s, path, src) {
		if at := float64(k)*s.InHz/s.OutHz - s.DelaySamples; at > float64(edge) && at < float64(len(src)-edge) {
			power += math.Pow(cmplx.Abs(complex128(got)-cmplx.Rect(gain, 2*math.Pi*freqHz*at/s.InHz)), 2)
			count++
		}
	}
	return 10 * math.Log10(power/count)
}

func checkResponse(t rapid.TB, s Spec, path simd.Path, share float64) {
	if dB := toneErrorDB(t, s, path, -share*s.PassHz, 1); !(dB < -s.AttenuationDB) {
		t.Errorf("%+v on %v: a tone at %g of the passband errs by %.1f dB", s, path, share, dB)
	}
	if full, _ := s.complete(); full.StopHz < s.InHz/2 {
		freqHz := s.InHz/2 - share*(s.InHz/2-full.StopHz)
		if dB := toneErrorDB(t, s, path, freqHz, 0); !(dB < -s.AttenuationDB) {
			t.Errorf("%+v on %v: a tone at %g Hz leaks at %.1f dB", s, path, freqHz, dB)
		}
	}
}

func TestTonesPassOnTimeOrAreRemoved(t *testing.T) {
	for _, path := range simd.All() {
		for _, s := range cases {
			for _, share := range []float64{0, 0.6, 0.97, 1} {
				checkResponse(t, s, path, share)
			}
		}
	}
}

func drawSpec(t *rapid.T) Spec {
	rate := rapid.OneOf(rapid.Float64Range(1, 12), rapid.Map(rapid.IntRange(1, 12), func(n int) float64 { return float64(n) }))
	s := Spec{
		InHz: rate.Draw(t, "in"), OutHz: rate.Draw(t, "out"),
		AttenuationDB: rapid.Float64Range(40, 90).Draw(t, "attenuation"),
		DelaySamples:  rapid.Float64Range(-9, 9).Draw(t, "delay"),
	}
	if rapid.IntRange(0, 2).Draw(t, "doubling") == 2 {
		s.OutHz, s.DelaySamples = math.Ldexp(s.InHz, rapid.IntRange(1, 5).Draw(t, "doublings")), math.Round(s.DelaySamples)
		s.StopHz = s.InHz
	}
	s.PassHz = min(s.InHz, s.OutHz) * rapid.Float64Range(0.02, 0.42).Draw(t, "pass")
	return s
}

func TestAnySpecIsMet(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		checkResponse(t, drawSpec(t), simd.Best(), rapid.Float64Range(0, 1).Draw(t, "share"))
	})
}

func noise(n int) []complex64 {
	rng := rand.New(rand.NewPCG(1, 2))
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex(rng.Float32()-0.5, rng.Float32()-0.5)
	}
	return x
}

func TestCuttingTheInputChangesNothing(t *testing.T) {
	stream := noise(2 * chunk)
	property.Check(t, func(t *rapid.T) {
		s, path := drawSpec(t), rapid.SampledFrom(simd.All()).Draw(t, "path")
		src := stream[:rapid.IntRange(0, len(stream)).Draw(t, "length")]
		want := whole(t, s, path, src)
		r, _ := New(s, path)
		r.Process(make([]complex64, r.MaxOut(50)), stream[:50])
		r.Reset()
		piece, rest := rapid.IntRange(1, 300).Draw(t, "piece"), src
		reader := NewReader(r, func(dst []complex64) (int, error) {
			n := copy(dst[:piece], rest)
			if rest = rest[n:]; n == 0 {
				return 0, io.EOF
			}
			return n, nil
		})
		var got []complex64
		for buffer, err := make([]complex64, 77), error(nil); err == nil; {
			var n int
			n, err = reader.Read(buffer)
			got = append(got, buffer[:n]...)
		}
		if !slices.Equal(got, want) || r.Length(int64(len(src))) != int64(len(want)) {
			t.Fatalf("%d samples in pieces differ from %d at once, or from the %d foretold", len(got), len(want), r.Length(int64(len(src))))
		}
	})
}

func TestSplittingAStreamChangesNothing(t *testing.T) {
	stream := noise(700)
	property.Check(t, func(t *rapid.T) {
		s, path := drawSpec(t), rapid.SampledFrom(simd.All()).Draw(t, "path")
		r, _ := New(s, path)
		parts, dst := []*Resampler{r.Clone(), r.Clone()}, make([]complex64, r.MaxOut(len(stream))+r.MaxOut(0))
		made := 0
		for piece := range slices.Chunk(stream, rapid.IntRange(1, 400).Draw(t, "piece")) {
			slices.Reverse(parts)
			passed := r.Split(parts[0], piece)
			if n := parts[0].Process(dst[made:], piece); n != passed {
				t.Fatalf("%d outputs were passed, and %d made", passed, n)
			}
			made += passed
		}
		if made += r.Flush(dst[made:]); !slices.Equal(dst[:made], whole(t, s, path, stream)) {
			t.Fatal("the parts differ from the whole")
		}
	})
}

func TestLength(t *testing.T) {
	for _, path := range simd.All() {
		for _, c := range [][4]int{{32, 5, 6400, 1000}, {32, 5, 6401, 1001}, {1, 4, 3, 12}, {2, 1, 0, 0}, {1024, 1, 1, 1}, {1, 1024, 2, 2048}, {10007, 10009, 10007, 10009}} {
			if got := whole(t, Spec{InHz: float64(c[0]), OutHz: float64(c[1])}, path, noise(c[2])); len(got) != c[3] {
				t.Errorf("%d samples from rate %d to %d on %v: got %d, want %d", c[2], c[0], c[1], path, len(got), c[3])
			}
		}
	}
}

func TestEqualRatesCopy(t *testing.T) {
	src := noise(100)
	for _, path := range simd.All() {
		got := whole(t, Spec{InHz: 5, OutHz: 5, DelaySamples: 3}, path, src)
		if !slices.Equal(got, append(make([]complex64, 3), src...)) {
			t.Errorf("%v: a whole delay at the same rate changed the samples", path)
		}
	}
}

func TestClockHoldsPastFourBillionSamples(t *testing.T) {
	c := newClock(1_000_050, 1_000_000, 1)
	passed, phase := c.advance(0, 1e12)
	if passed != 1_000_050_000_000 || float64(phase)/(1<<64) > 1e-6 {
		t.Errorf("after 1e12 outputs the clock is at %d + %g", passed, float64(phase)/(1<<64))
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		spec Spec
		want string
	}{
		{Spec{InHz: 0, OutHz: 1}, "positive"},
		{Spec{InHz: 1, OutHz: math.NaN()}, "positive"},
		{Spec{InHz: math.Inf(1), OutHz: 1}, "positive"},
		{Spec{InHz: 1, OutHz: 1025}, "factor of 1024"},
		{Spec{InHz: 4, OutHz: 2, PassHz: 1}, "does not fit"},
		{Spec{InHz: 4, OutHz: 2, PassHz: 0.999999}, "no room"},
		{Spec{InHz: 4, OutHz: 2, PassHz: 0.5, StopHz: 0.4}, "stopband"},
		{Spec{InHz: 4, OutHz: 2, AttenuationDB: 500}, "attenuation"},
		{Spec{InHz: 4, OutHz: 2, DelaySamples: math.NaN()}, "delay"},
	} {
		if _, err := New(c.spec, simd.Best()); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v, want %q", c.spec, err, c.want)
		}
	}
}

func TestStreamingDoesNotAllocate(t *testing.T) {
	r, _ := New(cases[1], simd.Best())
	src := noise(5001)
	dst := make([]complex64, r.MaxOut(len(src)))
	if n := testing.AllocsPerRun(3, func() { r.Process(dst, src); r.Flush(dst) }); n != 0 {
		t.Errorf("%g allocations", n)
	}
}

// BenchmarkProcess resamples one millisecond.
func BenchmarkProcess(b *testing.B) {
	for _, s := range cases[:10] {
		for _, path := range simd.All() {
			b.Run(name(s)+"/"+path.String(), func(b *testing.B) {
				r, _ := New(s, path)
				src := noise(int(s.InHz / 1000))
				dst := make([]complex64, r.MaxOut(len(src)))
				for b.Loop() {
					r.Process(dst, src)
				}
			})
		}
	}
}
