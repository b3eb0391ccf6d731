package modem_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem"
)

// Two transport blocks as the standard's own samples, with no shaping.
func ExampleTransmitter() {
	var blocks bytes.Buffer
	plain := modem.Method{Peak: modem.PeakNone, Shaping: modem.ShapingNone, Oversample: 1}
	tx, err := modem.NewTransmitter(frame.Default(), plain, &blocks, modem.TransmitOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer tx.Close()
	blocks.Write(make([]byte, 2*tx.BlockBytes()))

	total := 0
	for err == nil {
		var samples []complex64
		samples, err = tx.Next()
		total += len(samples)
	}
	fmt.Println(total, "samples at", tx.RateHz()/1e6, "MS/s, then", err)
	// Output: 15360 samples at 7.68 MS/s, then EOF
}
