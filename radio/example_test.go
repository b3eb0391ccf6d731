package radio_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/lowcrest/lowcrest/radio"
)

// Write samples to a SigMF recording in a HackRF's format, and read them back.
func Example() {
	ctx := context.Background()
	folder, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	name := filepath.Join(folder, "burst.sigmf-meta")

	burst := radio.FromSamples([]complex64{0.5, 0.25i, 2}, radio.Info{RateHz: 8e6, FrequencyHz: 915e6})
	sink, err := radio.Create(ctx, name, burst.Info(), radio.Options{Format: radio.CS8})
	if err != nil {
		log.Fatal(err)
	}
	if err := radio.Pump(ctx, sink, burst, nil); err != nil {
		log.Fatal(err)
	}
	fmt.Println(sink.Stats().Saturated, "saturated")

	source, err := radio.Open(ctx, name, radio.Options{})
	if err != nil {
		log.Fatal(err)
	}
	samples := make([]complex64, source.Info().Samples)
	if _, err := radio.ReadFull(source, samples); err != nil {
		log.Fatal(err)
	}
	fmt.Println(samples, "at", source.Info().RateHz, "from the", source.Info().RateFrom)

	source.Close()
	_ = os.RemoveAll(folder)
	// Output:
	// 1 saturated
	// [(0.5+0i) (0+0.25i) (0.9921875+0i)] at 8e+06 from the metadata
}
