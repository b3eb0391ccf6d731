package modem_test

import (
	"fmt"
	"log"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/modem"
)

func ExampleSymbols() {
	s, err := modem.NewSymbols(modem.SymbolSpec{
		Method: modem.Method{Mapping: modem.Interleaved}, Modulation: frame.QPSK, Carriers: 16, Samples: 16,
	})
	if err != nil {
		log.Fatal(err)
	}
	cells, samples := make([]complex64, s.Bins()), make([]complex64, s.Samples())
	s.Modulate(cells, []byte{0, 3, 2, 3})
	s.Synthesise(samples, cells)
	fmt.Printf("%.2f\n", samples[:5]) // one user in four repeats its points four times
	// Output: [(0.71+0.71i) (-0.71-0.71i) (-0.71+0.71i) (-0.71-0.71i) (0.71+0.71i)]
}

func ExampleMethod_Layout() {
	m := modem.Method{Peak: modem.PeakTR}
	layout, err := m.Layout(frame.Default())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.Resolve(frame.Default()).Waveform, layout.BlockBytes)

	m.Waveform = modem.SCFDMA
	fmt.Println(m.Validate(frame.Default()))
	// Output:
	// ofdm 509
	// the peak treatment tr works on the ofdm waveform only: use ofdm, or treat scfdma with clip, none, ring or fit
}
