package modem_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem"
)

// The receiver is told neither where the signal starts nor its subframe number.
func ExampleReceiver() {
	p, m := frame.Default(), modem.DefaultMethod()
	p.BandwidthMHz, p.FirstSubframe = 1.4, 7
	tx, err := modem.NewTransmitter(p, m, strings.NewReader("hello"), modem.TransmitOptions{})
	if err != nil {
		log.Fatal(err)
	}
	p.FirstSubframe = 0
	rx, err := modem.NewReceiver(p, m, modem.ReceiveOptions{RateHz: tx.RateHz()}, func(s modem.Subframe) error {
		fmt.Printf("subframe %d at sample %.0f: %q, good: %v\n", s.Number, s.StartSample-tx.LeadSamples(), s.Block[:5], s.OK)
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}

	// An error stays with the receiver, and Close returns it.
	_ = rx.Write(make([]complex64, 12345))
	for samples, err := tx.Next(); err == nil; samples, err = tx.Next() {
		_ = rx.Write(samples)
	}
	if err := rx.Close(); err != nil {
		log.Fatal(err)
	}
	tx.Close()
	// Output: subframe 7 at sample 12345: "hello", good: true
}
