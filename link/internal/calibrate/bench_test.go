package calibrate

import (
	"slices"
	"sync"
	"testing"

	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/radio"
)

// The relay holds back some of each round, as a program with a buffer does, and passes it on in the next.
func TestARoundHearsOnlyItsOwnSignal(t *testing.T) {
	const rateHz, held = 1e6, 50_000
	ends := Ends{Send: "tcp://" + testenv.FreeAddress(t), Capture: "tcp://" + testenv.FreeAddress(t), Source: radio.Options{RateHz: rateHz}}
	var relay sync.WaitGroup
	defer relay.Wait()
	b := newBench(t.Context(), ends, rateHz)
	defer b.close()
	relay.Go(func() {
		src, err := radio.Open(b.ctx, ends.Send, radio.Options{})
		if err != nil {
			return
		}
		defer src.Close()
		sink, err := radio.Create(b.ctx, ends.Capture, radio.Info{}, radio.Options{})
		if err != nil {
			return
		}
		defer sink.Abort()
		for samples := make([]complex64, held); err == nil; {
			if _, err = radio.ReadFull(src, samples); err == nil {
				err = sink.Write(samples)
			}
		}
	})
	first := probe(1<<16, 0.06, 0.2, 0.9)
	second := slices.Clone(first)
	slices.Reverse(second)
	for _, signal := range [][]complex64{first, second} {
		capture, _, err := b.exchange(signal)
		if err != nil {
			t.Fatal(err)
		}
		if at := slices.Index(signal, capture[0]); at < 0 || !slices.Equal(capture, slices.Concat(signal[at:], signal[:at])) {
			t.Fatalf("the capture, from sample %d, is not one whole turn of the signal", at)
		}
	}
}
