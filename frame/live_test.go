package frame_test

import (
	"bytes"
	"encoding/hex"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

// datagrams gives one to each Read, or a pause for nil, and takes one from each Write.
type datagrams [][]byte

func (d *datagrams) Read(dst []byte) (int, error) {
	if len(*d) == 0 {
		return 0, io.EOF
	}
	next := (*d)[0]
	if *d = (*d)[1:]; next == nil {
		return 0, frame.ErrPaused
	}
	return copy(dst, next), nil
}

func (d *datagrams) Write(data []byte) (int, error) {
	*d = append(*d, append([]byte{}, data...))
	return len(data), nil
}

var liveProtection = frame.Protection{RedundancyPercent: 20, Latency: 200 * time.Millisecond, Subframe: time.Millisecond}

// listen gives an assembler one packet in each millisecond, but for those that are lost.
func listen(out io.Writer, sent []frame.Packet, lost func(i int) bool) frame.LiveOutcome {
	a := frame.NewLiveAssembler(out, 0)
	for i, p := range sent {
		if !lost(i) && a.Add(p, time.Duration(i)*time.Millisecond) != nil {
			panic("the output failed")
		}
	}
	return must(a.Close())
}

func TestDatagramBytes(t *testing.T) {
	// The example in docs/packets.md. The CRC-32 of the first packet's 11 bytes is 10dc4834.
	const want = "15" + "4834" + "000000000000" + "000000" + "c002" + "6869" + "8002" + "7468" +
		"15" + "4834" + "00000000000b" + "000001" + "4003" + "657265" + "000000" +
		"15" + "4834" + "000000000013" + "000002" + "0000000000000000"
	packer := must(frame.NewPacker(20, 0))
	if err := packer.KeepDatagrams(); err != nil {
		t.Fatal(err)
	}
	if got := hex.EncodeToString(must(io.ReadAll(packer.Reader(&datagrams{[]byte("hi"), []byte("there")})))); got != want {
		t.Errorf("got %s", got)
	}
	if _, err := io.ReadAll(packer.Reader(&datagrams{make([]byte, frame.MaxDatagramBytes+1)})); err == nil {
		t.Error("a datagram that is too long was cut with no word")
	}
}

func TestADatagramComesWholeAndInOrderOrIsCounted(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		blockBytes := rapid.SampledFrom([]int{21, 22, 129, 501, 40_000}).Draw(t, "block")
		packer := must(frame.NewPacker(blockBytes, 0))
		if rapid.Bool().Draw(t, "protected") {
			packer = protecting(blockBytes, liveProtection)
		}
		if err := packer.KeepDatagrams(); err != nil {
			t.Fatal(err)
		}
		r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		input, offered := datagrams{nil}, datagrams{}
		for _, size := range rapid.SliceOfN(rapid.OneOf(rapid.IntRange(-1, 9), rapid.IntRange(0, 1500)), 1, 30).Draw(t, "sizes") {
			if size == 1500 {
				size = frame.MaxDatagramBytes
			}
			if input = append(input, nil); size >= 0 {
				input[len(input)-1] = seeded(size)
				offered = append(offered, input[len(input)-1])
			}
		}
		sent, loss := parseAll(must(io.ReadAll(packer.Reader(&input))), blockBytes), rapid.SampledFrom([]float64{0, 0.03, 0.3}).Draw(t, "loss")
		var got datagrams
		// The first block shows that the receiver was listening, and the last has the count.
		o := listen(&got, sent, func(i int) bool { return i > 0 && i < len(sent)-1 && r.Float64() < loss })
		if o.Datagrams != int64(len(got)) || o.Datagrams+o.LostDatagrams != int64(len(offered)) || loss == 0 && o.Err() != nil || o.Gaps > 0 {
			t.Fatalf("%d of %d datagrams came: %+v", len(got), len(offered), o)
		}
		for _, datagram := range got {
			at := slices.IndexFunc(offered, func(d []byte) bool { return bytes.Equal(d, datagram) })
			if at < 0 {
				t.Fatalf("a datagram of %d bytes is damaged or out of order", len(datagram))
			}
			offered = offered[at+1:]
		}
	})
}

func TestALiveStreamSkipsGapsAndFollowsItsSender(t *testing.T) {
	first, other := packets([]byte("aaaaabbbbbcccccddddd"), 14), packets([]byte("vvvvvwwwww"), 14)
	var out bytes.Buffer
	// It joins late, loses a packet and an end, hears the same payload again, and then another without its start.
	o := listen(&out, slices.Concat(first, first, other), func(i int) bool { return i == 0 || i == 2 || i == 4 || i == 10 })
	if want := (frame.LiveOutcome{Streams: 3, Bytes: 35, Gaps: 2, LostBytes: 10}); o != want || out.String() != "bbbbbddddd"+"aaaaabbbbbcccccddddd"+"wwwww" {
		t.Errorf("got %q, %+v", out.String(), o)
	}
	if err := o.Err(); err == nil || !strings.Contains(err.Error(), "10 lost bytes in 2 gaps") {
		t.Error(err)
	}
	first[1].Data = []byte("BBBBB")
	if o := listen(io.Discard, first, func(int) bool { return false }); o.WrongChecksums != 1 || o.Err() == nil {
		t.Errorf("a damaged payload: %+v", o)
	}

	line := parseAll(must(io.ReadAll(protecting(30, liveProtection).Reader(strings.NewReader("hi\n")))), 30)
	out.Reset()
	if o := listen(&out, slices.Concat(line, line, line), func(i int) bool { return i == len(line) }); out.String() != "hi\nhi\nhi\n" || o.Repaired != 1 {
		t.Errorf("a protected line, three times: got %q, %+v", out.String(), o)
	}
}

func TestALiveStreamIsWrittenWithinItsLatency(t *testing.T) {
	const blockBytes = 129
	packer := protecting(blockBytes, liveProtection)
	payload := seeded(2000 * packer.Capacity())
	sent := parseAll(must(io.ReadAll(packer.Reader(bytes.NewReader(payload)))), blockBytes)
	for name, c := range map[string]struct {
		lost  func(i int) bool
		whole bool
	}{
		"a tenth":        {func(i int) bool { return i%10 == 0 }, true},
		"short fades":    {func(i int) bool { return i%200 < 20 }, true},
		"a third":        {func(i int) bool { return i%3 == 1 }, false},
		"a long silence": {func(i int) bool { return i == 20 || i > 40 && i < 900 }, false},
	} {
		var out bytes.Buffer
		a, due := frame.NewLiveAssembler(&out, 0), make([]int, len(sent)) // bytes that have come by each block
		for i, p := range sent {
			now := time.Duration(i) * time.Millisecond
			err := a.Advance(now)
			if due[i] = due[max(i-1, 0)]; !c.lost(i) {
				if err = a.Add(p, now); p.Kind == frame.DataPacket {
					due[i] += len(p.Data)
				}
			}
			if err != nil || i >= 200 && out.Len() < due[i-200] {
				t.Fatalf("%s: at %v only %d bytes are written: %v", name, now, out.Len(), err)
			}
		}
		if o := must(a.Close()); bytes.Equal(out.Bytes(), payload) != c.whole || o.Bytes+o.LostBytes != int64(len(payload)) {
			t.Errorf("%s: %+v", name, o)
		}
	}
}

func TestAFileIsWrittenLiveWithinTheDefaultLatency(t *testing.T) {
	sent := parseAll(must(io.ReadAll(protecting(30, frame.Protection{RedundancyPercent: 20}).Reader(bytes.NewReader(seeded(15*1000))))), 30)
	var out bytes.Buffer
	a := frame.NewLiveAssembler(&out, 0)
	for i, p := range sent[:212] {
		if i != 10 && a.Add(p, time.Duration(i)*time.Millisecond) != nil {
			t.Fatal("the output failed")
		}
	}
	if err := a.Outcome().Err(); out.Len() != 211*15 || err == nil || !strings.Contains(err.Error(), "comes late") {
		t.Errorf("%d bytes are written: %v", out.Len(), err)
	}
}

func TestParityShowsALostEnd(t *testing.T) {
	message := func(size int) []frame.Packet {
		return parseAll(must(io.ReadAll(protecting(30, liveProtection).Reader(bytes.NewReader(seeded(size))))), 30)
	}
	short, long := message(3), message(60) // four packets, an end and three of parity
	for _, from := range []int{0, 1} {
		lost := func(i int) bool { return i >= len(short)+from && i < len(short)+5 }
		for _, after := range [][]frame.Packet{short, nil}[:1+from] {
			if o := listen(io.Discard, slices.Concat(short, long, after), lost); o.LostEnds != 1 || o.Err() == nil {
				t.Errorf("lost from packet %d, with %d after: %+v", from, len(after), o)
			}
		}
	}
}

func TestRepeatsLoseNothingLive(t *testing.T) {
	protection := liveProtection
	protection.Latency, protection.Repeats = 20*time.Millisecond, true
	packer, payload := protecting(30, protection), seeded(650)
	var sent []frame.Packet
	for range 100 { // through the whole code, and round again
		sent = append(sent, parseAll(must(io.ReadAll(packer.Reader(bytes.NewReader(payload)))), 30)...)
	}
	var out bytes.Buffer
	if o := listen(&out, sent, func(int) bool { return false }); o.Err() != nil || !bytes.Equal(out.Bytes(), bytes.Repeat(payload, 100)) {
		t.Errorf("%d bytes, %+v", out.Len(), o)
	}
}

func TestParityIsDueWithinTheLatencyOfASilentSender(t *testing.T) {
	packer, block := protecting(129, liveProtection), make([]byte, 129)
	must(packer.Next(block, &pausing{"hi"}))
	left, owing, err := packer.Wait(50 * time.Millisecond)
	if err != nil || !owing || left <= 0 || left > 150*time.Millisecond {
		t.Fatalf("%v left, owing %v: %v", left, owing, err)
	}
	if left, _, err = packer.Wait(left); left != 0 || err != nil {
		t.Fatalf("%v left: %v", left, err)
	}
	must(packer.Next(block, &pausing{"more"}))
	var out bytes.Buffer
	if listen(&out, parseAll(block, 129), func(int) bool { return false }); out.String() != "hi" {
		t.Errorf("its parity alone gives %q", out.String())
	}
}
