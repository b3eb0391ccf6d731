package frame_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

// The example in docs/packets.md. The CRC-32 of "1234567" is 5003699f. Package erasure tests the parity itself.
const exampleProtected = "20" + "699f" + "000000000000" + "e000" + "000000" + "31323334353637" +
	"21" + "699f" + "000000000000" + "e001" + "000007" + "38398000000000" +
	"22" + "699f" + "000000000000" + "e002" + "000009" + "cbf43926000000" +
	"26" + "699f" + "000000000000" + "0000" + "0002"

func protecting(blockBytes int, p frame.Protection) *frame.Packer {
	packer := must(frame.NewPacker(blockBytes, 0))
	if err := packer.Protect(p); err != nil {
		panic(err)
	}
	return packer
}

func parseAll(blocks []byte, blockBytes int) (list []frame.Packet) {
	for block := range slices.Chunk(blocks, blockBytes) {
		list = append(list, must(frame.ParsePacket(block)))
	}
	return list
}

func seeded(size int) []byte {
	payload := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(payload)
	return payload
}

func TestProtectedPacketBytes(t *testing.T) {
	got := hex.EncodeToString(must(io.ReadAll(protecting(21, frame.Protection{RedundancyPercent: 20}).Reader(strings.NewReader("123456789")))))
	if !strings.HasPrefix(got, exampleProtected) || len(got) != 2*21*6 {
		t.Errorf("got %s", got)
	}
}

func TestAFileSurvivesAnyLossUpToItsParity(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		size, blockBytes := rapid.IntRange(0, 3000).Draw(t, "size"), rapid.IntRange(21, 150).Draw(t, "block")
		percent := rapid.Float64Range(1, frame.MaxRedundancyPercent).Draw(t, "percent")
		payload, packer := seeded(size), protecting(blockBytes, frame.Protection{RedundancyPercent: percent, PayloadBytes: int64(size)})
		sent := parseAll(must(io.ReadAll(packer.Reader(bytes.NewReader(payload)))), blockBytes)
		data := (size+packer.Capacity()-1)/packer.Capacity() + 1
		if want := data + max(3, int(math.Ceil(float64(data)*percent/100-1e-9))); len(sent) != want || packer.Blocks(int64(size)) != int64(want) {
			t.Fatalf("%d blocks sent and %d foretold, want %d", len(sent), packer.Blocks(int64(size)), want)
		}
		kept := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "loss"), 0)).Perm(len(sent))[:data]
		for _, enough := range []bool{true, false} {
			var out bytes.Buffer
			a, rebuilt := frame.NewPipeAssembler(&out), int64(data)
			for _, i := range kept {
				if err := a.Add(sent[i]); err != nil {
					t.Fatal(err)
				} else if i < data {
					rebuilt--
				}
			}
			if o := must(a.Close()); o.Whole != enough || enough && (!bytes.Equal(out.Bytes(), payload) || a.Repaired() != rebuilt) {
				t.Fatalf("from %d of %d blocks: %+v, with %d repaired", len(kept), len(sent), o, a.Repaired())
			}
			kept = kept[:data-1]
		}
	})
}

func TestRepeatsCarryFreshParity(t *testing.T) {
	const blockBytes, passes = 129, 4
	payload := seeded(20_000)
	packer := protecting(blockBytes, frame.Protection{RedundancyPercent: 20, PayloadBytes: int64(len(payload)), Repeats: true})
	var blocks []byte
	for range passes {
		blocks = append(blocks, must(io.ReadAll(packer.Reader(bytes.NewReader(payload))))...)
	}
	distinct := map[string]bool{}
	for block := range slices.Chunk(blocks, blockBytes) {
		distinct[string(block)] = true
	}
	if want := passes * int(packer.Blocks(int64(len(payload)))); len(distinct) != want || len(blocks) != want*blockBytes {
		t.Errorf("%d blocks, %d of them distinct, want %d", len(blocks)/blockBytes, len(distinct), want)
	}
	sent, need := parseAll(blocks, blockBytes), len(payload)/packer.Capacity()+2
	for join := 0; join+2*need < len(sent); join += 97 {
		var out bytes.Buffer
		a := frame.NewPipeAssembler(&out)
		for i := range need { // every other block
			addAll(t, a, sent[join+2*i])
		}
		if !a.Done() || !bytes.Equal(out.Bytes(), payload) {
			t.Errorf("joining at block %d, %d blocks were not enough", join, need)
		}
	}
}

// Groups of a few packets stand in for those of a long file. No one pass has enough of any.
func TestPassesAddUpInEveryGroup(t *testing.T) {
	payload := seeded(9000)
	packer := protecting(40, frame.Protection{RedundancyPercent: 20, Latency: 20, Subframe: 1, Repeats: true})
	var file memoryFile
	a := frame.NewAssembler(&file)
	for pass := range 2 {
		for i, p := range parseAll(must(io.ReadAll(packer.Reader(bytes.NewReader(payload)))), 40) {
			if i%3 != 0 {
				addAll(t, a, p)
			}
		}
		if a.Done() != (pass == 1) {
			t.Errorf("after pass %d, done is %v", pass, a.Done())
		}
	}
	if o := must(a.Close()); !o.Whole || !bytes.Equal(file.data, payload) {
		t.Errorf("%+v", o)
	}
}

func TestProtectionRefusals(t *testing.T) {
	for want, err := range map[string]error{
		"needs 21":     must(frame.NewPacker(20, 0)).Protect(frame.Protection{RedundancyPercent: 20}),
		"out of range": must(frame.NewPacker(99, 0)).Protect(frame.Protection{RedundancyPercent: math.NaN()}),
		"a subframe":   must(frame.NewPacker(99, 0)).Protect(frame.Protection{RedundancyPercent: 20, Latency: time.Second}),
		"need 15":      must(frame.NewPacker(14, 0)).KeepDatagrams(),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// Any blocks at all go to both assemblers, which may rebuild no more than came.
func FuzzProtectedPackets(f *testing.F) {
	example := must(io.ReadAll(protecting(21, frame.Protection{RedundancyPercent: 20}).Reader(strings.NewReader("123456789"))))
	f.Add(example[42:], uint8(21))
	packer := protecting(24, frame.Protection{RedundancyPercent: 50})
	if err := packer.KeepDatagrams(); err != nil {
		f.Fatal(err)
	}
	f.Add(must(io.ReadAll(packer.Reader(&datagrams{[]byte("one"), {}, []byte("and a longer one")})))[24:], uint8(24))
	f.Fuzz(func(t *testing.T, blocks []byte, size uint8) {
		var pipe, live counter
		a, l := frame.NewPipeAssembler(&pipe), frame.NewLiveAssembler(&live, 0)
		for i, block := range slices.Collect(slices.Chunk(blocks, max(1, int(size)))) {
			p, err := frame.ParsePacket(block)
			if err != nil {
				continue
			}
			if err := a.Add(p); err != nil && !errors.Is(err, frame.ErrOtherStream) && !errors.Is(err, frame.ErrGapTooLong) && !errors.Is(err, frame.ErrDatagrams) {
				t.Fatal(err)
			}
			if err := l.Add(p, time.Duration(i)*20*time.Millisecond); err != nil {
				t.Fatal(err)
			}
		}
		o, heard := must(a.Close()), must(l.Close())
		if pipe.bytes != o.Bytes || o.Bytes-o.MissingBytes > 2*int64(len(blocks)) || live.bytes != heard.Bytes || live.bytes > int64(len(blocks)) {
			t.Fatalf("%d and %d bytes written, and %+v, %+v", pipe.bytes, live.bytes, o, heard)
		}
	})
}
