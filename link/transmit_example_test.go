package link_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

func ExampleTransmit() {
	dir, err := os.MkdirTemp("", "lowcrest")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	cfg := link.DefaultConfig()
	cfg.MCS, cfg.RateHz = 20, 15.36e6
	// To send it instead, name "hackrf" and set FrequencyHz in the options.
	dest := filepath.Join(dir, "hello.sigmf-meta")
	report, err := link.Transmit(context.Background(), cfg, strings.NewReader("hello"), dest, radio.Options{Format: radio.CS8})
	fmt.Println(report.PayloadBytes, "bytes,", report.SaturatedSamples, "samples saturated, error:", err)
	// Output: 5 bytes, 0 samples saturated, error: <nil>
}

// A signal fitted to an amplifier. Like any Signal, it is a radio.Source.
func ExampleFit() {
	cfg := link.DefaultConfig()
	cfg.BandwidthMHz, cfg.Peak = 1.4, modem.PeakFit
	cfg.Fit = &link.Fit{Amplifier: pa.Model{Smoothness: 3}, Limits: pa.Terminal(1.4e6)}
	signal, err := link.NewSignal(context.Background(), cfg, strings.NewReader("hello"), link.SignalOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer signal.Close()
	fmt.Printf("legal at %.1f dB below saturation\n", signal.Config().Fit.OBODB)
}
