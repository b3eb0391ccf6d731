package radio_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/lowcrest/lowcrest/radio"
)

func TestSinksInMemoryTakeEverySample(t *testing.T) {
	want := make([]complex64, 100_000) // several of Pump's blocks
	for i := range want {
		want[i] = complex(float32(i), -1)
	}
	var buffer radio.Buffer
	var seen []complex64
	for _, sink := range []radio.Sink{&buffer, radio.SinkFunc(func(x []complex64) error { seen = append(seen, x...); return nil })} {
		if err := radio.Pump(t.Context(), sink, radio.FromSamples(want, radio.Info{}), nil); err != nil || sink.Stats().Samples != int64(len(want)) {
			t.Errorf("%T: %+v, %v", sink, sink.Stats(), err)
		}
	}
	if !slices.Equal(buffer.Samples, want) || !slices.Equal(seen, want) {
		t.Error("the samples differ")
	}

	full := errors.New("full")
	sink := radio.SinkFunc(func([]complex64) error { return full })
	if err := radio.Pump(t.Context(), sink, radio.FromSamples(want, radio.Info{}), nil); !errors.Is(err, full) || sink.Stats().Samples != 0 {
		t.Errorf("a function that fails gives %v and %+v", err, sink.Stats())
	}
}
