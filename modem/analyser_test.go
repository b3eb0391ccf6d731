package modem

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lowcrest/lowcrest/frame"
)

// 16QAM has the levels ±1 and ±3 over √10, whatever the allocation and the level of either signal.
func TestPointsAfterCompareLieOnTheConstellation(t *testing.T) {
	for _, rbs := range []int{6, 2} {
		p, m := frame.Default(), Method{Peak: PeakNone, Shaping: ShapingNone}
		p.BandwidthMHz, p.RBCount, p.MCS = 1.4, rbs, 16
		subframe := func(levelDBFS float64) []complex64 {
			block := make([]byte, 1000)
			_, _ = rand.NewChaCha8([32]byte{}).Read(block)
			tx, err := NewTransmitter(p, m, bytes.NewReader(block), TransmitOptions{LevelDBFS: &levelDBFS, Threads: 1})
			if err != nil {
				t.Fatal(err)
			}
			defer tx.Close()
			samples, err := tx.Next()
			if err != nil {
				t.Fatal(err)
			}
			return samples
		}
		a, err := NewAnalyser(p, m, 4)
		if err != nil {
			t.Fatal(err)
		}
		a.Compare(subframe(-30), subframe(-12))
		points := a.Points()
		if len(points) != 12*12*rbs {
			t.Fatalf("%d RB: %d points", rbs, len(points))
		}
		for _, point := range points {
			for _, part := range []float32{real(point), imag(point)} {
				if level := math.Abs(float64(part)) * math.Sqrt(10); !(math.Abs(math.Abs(level-2)-1) < 1e-3) {
					t.Fatalf("%d RB: %v is not a 16QAM symbol", rbs, point)
				}
			}
		}
	}
}
