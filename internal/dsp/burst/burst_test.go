package burst

import (
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

type recorder struct {
	bursts [][]complex64
	open   []complex64
	heard  int // samples of either kind
}

func (r *recorder) Signal(samples []complex64) {
	r.open, r.heard = append(r.open, samples...), r.heard+len(samples)
}
func (r *recorder) Silence(samples []complex64) { r.heard += len(samples) }
func (r *recorder) End()                        { r.bursts, r.open = append(r.bursts, r.open), nil }
func (r *recorder) Restart()                    { *r = recorder{heard: r.heard} }

// Bursts of constant power come back exactly, whatever silence or noise surrounds them
// and however the stream is cut.
func TestBurstsComeBackWhole(t *testing.T) {
	const block = 32
	property.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		floor := rapid.SampledFrom([]float32{0, 1e-4, 0.1}).Draw(t, "floor")
		var stream []complex64
		add := func(n int, amplitude float32) []complex64 {
			for range n {
				stream = append(stream, complex(amplitude*float32(2*random.IntN(2)-1), 0))
			}
			return slices.Clone(stream[len(stream)-n:])
		}
		add(rapid.IntRange(0, 100*block).Draw(t, "lead"), floor)
		var want [][]complex64
		for i := range rapid.IntRange(1, 3).Draw(t, "bursts") {
			if i > 0 {
				add(rapid.IntRange(3*block, 80*block).Draw(t, "gap"), floor)
			}
			want = append(want, add(rapid.IntRange(7*block, 150*block).Draw(t, "length"), 1))
		}
		add(rapid.IntRange(0, 100*block).Draw(t, "tail"), floor)

		var got recorder
		gate := NewGate(block, &got)
		for piece := range slices.Chunk(stream, rapid.IntRange(1, 5000).Draw(t, "piece")) {
			gate.Write(piece)
		}
		gate.Close()
		if !slices.EqualFunc(got.bursts, want, slices.Equal) {
			for _, b := range got.bursts {
				t.Logf("got a burst of %d", len(b))
			}
			t.Fatal("the bursts differ")
		}
		if got.heard != len(stream) {
			t.Fatalf("%d of %d samples were passed on", got.heard, len(stream))
		}
	})
}

func TestAClickSilencesNothing(t *testing.T) {
	stream := slices.Repeat([]complex64{1}, 10000)
	stream[5000] = 1000
	var got recorder
	gate := NewGate(32, &got)
	gate.Write(stream)
	gate.Close()
	if len(got.bursts) != 1 || len(got.bursts[0]) != len(stream) {
		t.Errorf("got %d bursts", len(got.bursts))
	}
}

func TestFirstAndStrongestPickTheirBursts(t *testing.T) {
	steady := func(n int, amplitude complex64) []complex64 { return slices.Repeat([]complex64{amplitude}, n) }
	stream := slices.Concat(steady(205, 0.01), steady(300, 0.5), steady(495, 0), steady(400, 1i), steady(130, 0))
	if got := First(stream, 32); !slices.Equal(got, steady(300, 0.5)) {
		t.Errorf("the first burst has %d samples, want the 300 at 0.5", len(got))
	}
	for _, cut := range []int{1, 77, len(stream)} {
		s := NewStrongest(400)
		for piece := range slices.Chunk(stream, cut) {
			s.Write(piece)
		}
		if got, start := s.Close(); start != 1000 || !slices.Equal(got, steady(400, 1i)) {
			t.Errorf("in writes of %d: the strongest stretch starts at %d, want 1000", cut, start)
		}
	}
}
