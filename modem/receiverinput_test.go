package modem

import (
	"math"
	"reflect"
	"slices"
	"testing"
)

// At the receiver's own rate and with no offset, samples skip the ring until I and Q must be paired anew.
func TestReceiverIgnoresHowDirectWritesAreMade(t *testing.T) {
	t.Parallel()
	a := setup{1.4, 1.92e6, top16QAM}.transmit(t, 30).overAir(0)
	a = a.lessValues(40000, 1).lessValues(20000, 1) // the second drop restores the pairing
	a.samples[50000] = complex(float32(math.NaN()), 0)
	want := a.receive()
	if good := a.good(want); len(good) < 27 {
		t.Fatalf("three faults left only %v good", good)
	}
	if got := a.receive(997, 13); !reflect.DeepEqual(got, want) {
		t.Errorf("in small pieces: got %+v, want %+v", got, want)
	}

	var got []Subframe
	r := must(NewReceiver(a.params, a.method, a.options, func(s Subframe) error {
		s.Block = slices.Clone(s.Block)
		got = append(got, s)
		return nil
	}))
	var lent []bool
	for piece := range slices.Chunk(a.samples, 1500) {
		room := r.AvailableBuffer()
		if lent = append(lent, room != nil); room != nil {
			piece = room[:copy(room, piece)]
		}
		if err := r.Write(piece); err != nil {
			t.Fatal(err)
		}
	}
	if err := r.Close(); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("in its own buffer: %v, got %+v, want %+v", err, got, want)
	}
	if lent = slices.Compact(lent); !slices.Equal(lent, []bool{true, false, true}) {
		t.Errorf("it lent a buffer: %v, want that to pause between the drops", lent)
	}
}
