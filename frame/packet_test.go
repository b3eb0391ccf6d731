package frame_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

// The example in docs/packets.md. The CRC-32 of "12345" is cbf53a1c, and that of "123456789" is cbf43926.
const examplePackets = "10" + "3a1c" + "000000000000" + "3132333435" +
	"11" + "3a1c" + "000000000005" + "3637383980" +
	"12" + "3a1c" + "000000000009" + "cbf4392600"

func TestPacketBytes(t *testing.T) {
	packer := must(frame.NewPacker(14, 0))
	for pass := range 2 {
		if err := iotest.TestReader(packer.Reader(strings.NewReader("123456789")), must(hex.DecodeString(examplePackets))); err != nil {
			t.Errorf("pass %d: %v", pass, err)
		}
	}
}

func TestBlocksDoNotDependOnReadSizes(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		payload, size := rapid.SliceOf(rapid.SampledFrom([]byte{0, 0x80, 1})).Draw(t, "payload"), rapid.IntRange(frame.MinBlockBytes, 20).Draw(t, "block")
		packer := must(frame.NewPacker(size, 5))
		whole := must(io.ReadAll(packer.Reader(bytes.NewReader(payload))))
		trickled := must(io.ReadAll(packer.Reader(iotest.DataErrReader(iotest.OneByteReader(bytes.NewReader(payload))))))
		var back []byte
		for block := range slices.Chunk(whole, size) {
			back = append(back, must(frame.ParsePacket(block)).Data...)
		}
		if !bytes.Equal(whole, trickled) || !bytes.Equal(back, payload) || int64(len(whole)/size) != packer.Blocks(int64(len(payload))) {
			t.Fatalf("blocks %x, and from single bytes %x", whole, trickled)
		}
	})
}

func TestAPayloadThatFailsGetsNoEnd(t *testing.T) {
	payload := io.MultiReader(strings.NewReader("123456"), iotest.ErrReader(io.ErrUnexpectedEOF))
	blocks, err := io.ReadAll(must(frame.NewPacker(14, 0)).Reader(payload))
	if len(blocks) != 14 || !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %x, %v", blocks, err)
	}
}

func TestPackerRefusesWhatDoesNotFit(t *testing.T) {
	if _, err := frame.NewPacker(frame.MinBlockBytes-1, 0); err == nil || !strings.Contains(err.Error(), "higher MCS") {
		t.Errorf("a small block: %v", err)
	}
	if must(frame.NewPacker(14, 0)).Data(make([]byte, 14), make([]byte, 6)) == nil {
		t.Error("6 bytes went into a packet for 5")
	}
}

func TestWhatIsNotAPacket(t *testing.T) {
	for block, want := range map[string]string{
		"103a1c000000000000313233":                   "needs 13",
		"303a1c00000000000031323334":                 "later release",
		"173a1c00000000000031323334":                 "kind, 7",
		"203a1c00000000000031323334":                 "protected packet needs 21",
		"153a1c000000000000000000c00531":             "past its end",
		"263a1c000000000000000400020000000000000000": "shard 4 of 4",
		"263a1c0000000000000000ffff0000000000000000": "32768 at most",
		"113a1c00000000000031320000":                 "no mark",
		"133a1c00000000000000000001":                 "not zeros",
	} {
		if _, err := frame.ParsePacket(must(hex.DecodeString(block))); !errors.Is(err, frame.ErrNotPacket) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", block, err, want)
		}
	}
}

type counter struct{ bytes int64 }

func (c *counter) Write(data []byte) (int, error) {
	c.bytes += int64(len(data))
	return len(data), nil
}

// Any blocks at all go through the parser to an assembler, whose account must add up.
func FuzzPackets(f *testing.F) {
	example := must(hex.DecodeString(examplePackets))
	f.Add(example, uint8(14))
	f.Add(slices.Concat(example[28:], example[14:], example), uint8(14))
	f.Fuzz(func(t *testing.T, blocks []byte, size uint8) {
		var pipe counter
		a := frame.NewPipeAssembler(&pipe)
		for block := range slices.Chunk(blocks, max(1, int(size))) {
			p, err := frame.ParsePacket(block)
			if err == nil {
				err = a.Add(p)
			}
			if err != nil && !errors.Is(err, frame.ErrNotPacket) && !errors.Is(err, frame.ErrOtherStream) && !errors.Is(err, frame.ErrGapTooLong) {
				t.Fatal(err)
			}
		}
		o := must(a.Close())
		var missing int64
		for _, r := range o.Missing {
			missing += r.End - r.Start
		}
		if pipe.bytes != o.Bytes || missing != o.MissingBytes || o.Bytes-missing > int64(len(blocks)) || o.Whole != (o.Err() == nil) {
			t.Fatalf("%d bytes written, and %+v", pipe.bytes, o)
		}
	})
}

// pausing gives one of its parts to each Read, and a pause with it.
type pausing []string

func (p *pausing) Read(dst []byte) (int, error) {
	if len(*p) == 0 {
		return 0, io.EOF
	}
	n := copy(dst, (*p)[0])
	*p = (*p)[1:]
	return n, frame.ErrPaused
}

func TestAPauseSendsWhatThereIsOrAnIdlePacket(t *testing.T) {
	packer, err := frame.NewPacker(14, 0)
	if err != nil {
		t.Fatal(err)
	}
	payload, block := &pausing{"12", "", "3"}, make([]byte, 14)
	for _, want := range []frame.Packet{
		{Kind: frame.DataPacket, Data: []byte("12")}, {Kind: frame.IdlePacket, Offset: 2}, {Kind: frame.DataPacket, Offset: 2, Data: []byte("3")}, {Kind: frame.EndPacket, Offset: 3},
	} {
		ended, err := packer.Next(block, payload)
		got, _ := frame.ParsePacket(block)
		if err != nil || ended != (want.Kind == frame.EndPacket) || got.Kind != want.Kind || got.Offset != want.Offset || !bytes.Equal(got.Data, want.Data) {
			t.Errorf("got %+v, ended %v, %v; want %+v", got, ended, err, want)
		}
	}
}
