package link_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/radio/channel"
)

// A message survives a carrier offset and a delay that the receiver is not told of.
func ExampleReceive() {
	ctx, cfg := context.Background(), link.DefaultConfig()
	cfg.BandwidthMHz = 1.4
	signal, err := link.NewSignal(ctx, cfg, strings.NewReader("hello, world"), link.SignalOptions{})
	if err != nil {
		log.Fatal(err)
	}
	air, err := channel.New(channel.Config{CFOHz: 21e3, DelaySamples: 12345}, signal)
	if err != nil {
		log.Fatal(err)
	}

	var message strings.Builder
	got, err := link.Receive(ctx, cfg, air, &message, link.ReceiveOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%q in %d blocks, %.1f kHz off\n", message.String(), got.BlocksOK, got.CFOHz/1e3)
	_ = signal.Close()
	// Output: "hello, world" in 2 blocks, 21.0 kHz off
}
