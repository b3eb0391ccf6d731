package frame_test

import (
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/lowcrest/lowcrest/frame"
)

func ExampleParams_Grid() {
	p := frame.Default()
	p.RBCount = 7
	fmt.Println(p.Validate())

	p.RBCount = 6
	grid, err := p.Grid()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(grid.Carriers, "subcarriers of", grid.Modulation, "at", grid.RateHz()/1e6, "MS/s")
	// Output:
	// 7 resource blocks is not a valid allocation, as LTE allows no prime factor but 2, 3 and 5: use 6 or 8
	// 72 subcarriers of qpsk at 7.68 MS/s
}

func ExampleEncoder() {
	const points = 12 * 300 // the data symbols and the subcarriers of the default grid
	encoder, err := frame.NewEncoder(frame.Default(), points)
	if err != nil {
		log.Fatal(err)
	}
	block, labels := make([]byte, encoder.BlockBytes()), make([]byte, points)
	copy(block, "hello")
	encoder.Encode(labels, block, 0)

	// A QPSK label has two bits. The first fifth of the subframe is lost.
	llrs := make([]int8, 2*points)
	for i := len(llrs) / 5; i < len(llrs); i++ {
		llrs[i] = 20 - 40*int8(labels[i/2]>>(1-i%2)&1)
	}
	decoder, err := frame.NewDecoder(frame.Default(), points)
	if err != nil {
		log.Fatal(err)
	}
	received := make([]byte, decoder.BlockBytes())
	fmt.Println(decoder.Decode(received, llrs, 0), string(received[:5]))
	// Output: true hello
}

// A receiver that joins late gets the start from the next pass.
func ExampleAssembler() {
	const blockBytes, text = 16, "one payload in four packets\n"
	packer, err := frame.NewPacker(blockBytes, 0)
	if err != nil {
		log.Fatal(err)
	}
	air := io.MultiReader(packer.Reader(strings.NewReader(text)), packer.Reader(strings.NewReader(text)))

	assembler, block := frame.NewPipeAssembler(os.Stdout), make([]byte, blockBytes)
	for n := 0; !assembler.Done(); n++ {
		if _, err := io.ReadFull(air, block); err != nil {
			log.Fatal(err)
		}
		if packet, err := frame.ParsePacket(block); err == nil && n >= 2 {
			if err := assembler.Add(packet); err != nil {
				log.Fatal(err)
			}
		}
	}
	outcome, err := assembler.Close()
	fmt.Println(outcome.Whole, err)
	// Output:
	// one payload in four packets
	// true <nil>
}
