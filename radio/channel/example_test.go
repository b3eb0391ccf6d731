package channel_test

import (
	"fmt"
	"log"
	"slices"

	"github.com/lowcrest/lowcrest/radio"
	"github.com/lowcrest/lowcrest/radio/channel"
)

func Example() {
	carrier := radio.FromSamples(slices.Repeat([]complex64{0.1}, 7680), radio.Info{RateHz: 7.68e6})
	ch, err := channel.New(channel.Config{Seed: 1, SNRDB: new(20.0), CFOHz: 21e3, DelaySamples: 100}, carrier)
	if err != nil {
		log.Fatal(err)
	}
	// ch is a radio.Source: read it, or pump it into a sink.
	fmt.Printf("%d samples, noise power %.4f\n", ch.Info().Samples, ch.Levels().NoisePower)
	// Output: 7780 samples, noise power 0.0001
}
