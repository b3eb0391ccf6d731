package link_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/pa"
)

// Is this signal legal through this amplifier at 2 dB of back-off?
func ExampleCheck() {
	ctx, cfg := context.Background(), link.DefaultConfig()
	cfg.MCS = 20
	signal, err := link.NewSignal(ctx, cfg, nil, link.SignalOptions{Duration: 4 * time.Millisecond})
	if err != nil {
		log.Fatal(err)
	}
	report, err := link.Check(ctx, cfg, signal, link.CheckOptions{Amplifier: &pa.Model{Smoothness: 3}, OBODB: new(2.0)})
	if _ = signal.Close(); err != nil {
		log.Fatal(err)
	}
	fmt.Println("pass:", report.Pass, "- ACLR under 30 dB:", report.ACLRDB < 30)
	// Output: pass: false - ACLR under 30 dB: true
}
