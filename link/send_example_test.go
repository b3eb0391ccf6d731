package link_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

func ExampleSend() {
	dir, err := os.MkdirTemp("", "lowcrest")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	cfg := link.DefaultConfig()
	cfg.MCS, cfg.RateHz = 20, 15.36e6
	// To send it instead, name "hackrf" and set FrequencyHz in the options.
	dest := filepath.Join(dir, "hello.sigmf-meta")
	report, err := link.Send(context.Background(), cfg, strings.NewReader("hello"), dest, link.SendOptions{Dest: radio.Options{Format: radio.CS8}})
	fmt.Println(report.PayloadBytes, "bytes,", report.SaturatedSamples, "samples saturated, error:", err)
	// Output: 5 bytes, 0 samples saturated, error: <nil>
}

// A signal fitted to an amplifier. Like any Signal, it is a radio.Source.
func ExampleFit() {
	cfg := link.DefaultConfig()
	cfg.BandwidthMHz, cfg.Peak = 1.4, modem.PeakFit
	cfg.Fit = &link.Fit{Amplifier: pa.Model{Smoothness: 3}}
	signal, err := link.NewSignal(context.Background(), cfg, strings.NewReader("hello"), link.SignalOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer signal.Close()
	fmt.Printf("legal at %.1f dB below saturation\n", signal.Config().Fit.OBODB)
}

// sluggish is an amplifier with memory: a short low-pass filter, then a soft limiter.
type sluggish struct{}

func (sluggish) Memory(float64) int { return 1 }

func (sluggish) Start(float64) func(samples []complex64) {
	var last complex128
	return func(samples []complex64) {
		for i, sample := range samples {
			x := 0.8*complex128(sample) + 0.2*last
			samples[i], last = complex64(cmplx.Rect(math.Tanh(cmplx.Abs(x)), cmplx.Phase(x))), complex128(sample)
		}
	}
}

// An amplifier of your own is a pa.Device, and samples can stay in memory.
func ExampleCheck_ownAmplifier() {
	ctx, cfg := context.Background(), link.DefaultConfig()
	signal, err := link.NewSignal(ctx, cfg, nil, link.SignalOptions{Duration: 10 * time.Millisecond})
	if err != nil {
		log.Fatal(err)
	}
	var buffer radio.Buffer
	_, err = signal.Send(&buffer, nil)
	if signal.Close(); err != nil {
		log.Fatal(err)
	}

	o := link.CheckOptions{Amplifier: &pa.Model{Device: sluggish{}}, OBODB: new(6.0)}
	report, err := link.Check(ctx, cfg, radio.FromSamples(buffer.Samples, signal.Info()), o)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("pass at %.1f dB: %v\n", report.OBODB, report.Pass)
	// Output: pass at 6.0 dB: true
}
