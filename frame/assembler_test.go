package frame_test

import (
	"bytes"
	"errors"
	"hash/crc32"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

// memoryFile is a file that grows as it is written.
type memoryFile struct{ data []byte }

func (f *memoryFile) WriteAt(data []byte, offset int64) (int, error) {
	f.data = append(f.data, make([]byte, max(0, int(offset)+len(data)-len(f.data)))...)
	return copy(f.data[offset:], data), nil
}

func packets(payload []byte, blockBytes int) (list []frame.Packet) {
	blocks := must(io.ReadAll(must(frame.NewPacker(blockBytes, 0)).Reader(bytes.NewReader(payload))))
	for block := range slices.Chunk(blocks, blockBytes) {
		list = append(list, must(frame.ParsePacket(block)))
	}
	return list
}

func addAll(t *testing.T, a *frame.Assembler, list ...frame.Packet) {
	t.Helper()
	for _, p := range list {
		if err := a.Add(p); err != nil {
			t.Fatal(err)
		}
	}
}

// Any packets in any order, cut in two ways, against a model that keeps a flag for each byte.
func TestAssemblerAgreesWithAModel(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		payload := randomBytes(rapid.IntRange(0, 60).Draw(t, "bytes"), 3)
		all := slices.Concat(packets(payload, rapid.IntRange(13, 30).Draw(t, "block")), packets(payload, 20))
		var file memoryFile
		var pipe bytes.Buffer
		assemblers := []*frame.Assembler{frame.NewAssembler(&file), frame.NewPipeAssembler(&pipe)}
		var want frame.Outcome
		came, kept := make([]bool, len(payload)), make([]byte, len(payload))
		for _, p := range rapid.SliceOfN(rapid.SampledFrom(all), 0, 30).Draw(t, "packets") {
			p.Stream = 7
			want.Started, want.Ended = true, want.Ended || p.Kind == frame.EndPacket
			want.Bytes = max(want.Bytes, p.Offset+int64(copy(kept[p.Offset:], p.Data)))
			copy(came[p.Offset:], slices.Repeat([]bool{true}, len(p.Data)))
			want.Whole = want.Ended && !slices.Contains(came, false)
			for _, a := range assemblers {
				if err := a.Add(p); err != nil || a.Done() != want.Whole {
					t.Fatalf("Add: %v; Done() = %v", err, a.Done())
				}
			}
		}
		for at := range want.Bytes {
			if came[at] {
				continue
			}
			if want.MissingBytes++; at == 0 || came[at-1] {
				want.Missing = append(want.Missing, frame.Range{Start: at})
			}
			want.Missing[len(want.Missing)-1].End = at + 1
		}
		for _, a := range assemblers {
			if got := must(a.Close()); !reflect.DeepEqual(got, want) || (got.Err() == nil) != want.Whole {
				t.Fatalf("got %+v (%v), want %+v", got, got.Err(), want)
			}
		}
		if kept = kept[:want.Bytes]; !bytes.Equal(file.data, kept) || !bytes.Equal(pipe.Bytes(), kept) {
			t.Fatalf("file %x, pipe %x, want %x", file.data, pipe.Bytes(), kept)
		}
	})
}

func TestOutcomeNamesTheBytesAffected(t *testing.T) {
	list := packets(randomBytes(35, 1), 19)
	damaged := list[1]
	damaged.Data = make([]byte, 10)
	for want, sent := range map[string][]frame.Packet{
		"no packet":                             nil,
		"start is missing; 10 of 35 bytes":      list[1:],
		"zeros: bytes 10-19, 30-34":             {list[0], list[2], list[4]},
		"may be more from byte 20":              list[:2],
		"checksum is wrong: any of bytes 0-34 ": {list[0], damaged, list[2], list[3], list[4]},
	} {
		a := frame.NewAssembler(new(memoryFile))
		addAll(t, a, sent...)
		if err := must(a.Close()).Err(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOtherStreamsAndLongGapsAreRefused(t *testing.T) {
	payload := randomBytes(30, 1)
	ours, theirs, longer := packets(payload, 19), packets(randomBytes(30, 2), 19), packets(append(payload[:30:30], 1), 19)
	var file memoryFile
	a := frame.NewAssembler(&file)
	addAll(t, a, ours[0], ours[3])
	for _, p := range []frame.Packet{theirs[1], theirs[3], longer[3], longer[4]} {
		if err := a.Add(p); !errors.Is(err, frame.ErrOtherStream) {
			t.Errorf("Add(%+v) = %v", p, err)
		}
	}
	far := ours[1]
	far.Offset = 30 + frame.MaxGapBytes + 1
	if err := a.Add(far); !errors.Is(err, frame.ErrGapTooLong) {
		t.Errorf("a far packet: %v", err)
	}
	addAll(t, a, ours...)
	if !must(a.Close()).Whole || !bytes.Equal(file.data, payload) {
		t.Error("a refused packet left a mark")
	}
}

func TestAnIdlePacketReleasesALiveLine(t *testing.T) {
	packer, block := must(frame.NewPacker(40, 0)), make([]byte, 40)
	var pipe bytes.Buffer
	a := frame.NewPipeAssembler(&pipe)
	for _, line := range []string{"", "one\n", "lost\n", "two\n", ""} {
		if line == "" {
			packer.Idle(block)
		} else if err := packer.Data(block, []byte(line)); err != nil {
			t.Fatal(err)
		}
		if line != "lost\n" {
			addAll(t, a, must(frame.ParsePacket(block)))
		}
	}
	if want := "one\n\x00\x00\x00\x00\x00two\n"; pipe.String() != want {
		t.Errorf("the pipe has %q, want %q", pipe.String(), want)
	}
}

func TestAPipeHoldsOnlySoMuch(t *testing.T) {
	if testing.Short() {
		t.Skip("moves 100 MB")
	}
	const size = 1_000_003
	data := randomBytes(size, 1)
	got, want := crc32.NewIEEE(), crc32.NewIEEE()
	a := frame.NewPipeAssembler(got)
	for i := range int64(50) {
		if i == 1 || i == 20 {
			want.Write(make([]byte, size))
			continue
		}
		want.Write(data)
		addAll(t, a, frame.Packet{Offset: i * size, Data: data})
	}
	// The first gap has been given up; the second, with bytes held around the ring's end, has not.
	addAll(t, a, frame.Packet{Offset: size, Data: data})
	if o := must(a.Close()); o.MissingBytes != 2*size || len(o.Missing) != 2 || got.Sum32() != want.Sum32() {
		t.Errorf("outcome %+v, checksum %x, want %x", o, got.Sum32(), want.Sum32())
	}
}

type nowhere struct{ err error }

func (n nowhere) WriteAt(data []byte, _ int64) (int, error) { return len(data), n.err }

func TestManyLongGapsAreCountedExactly(t *testing.T) {
	const count, step = 3 * frame.MaxGaps, frame.MaxGapBytes
	a := frame.NewAssembler(nowhere{})
	for i := range int64(count) {
		addAll(t, a, frame.Packet{Offset: (i + 1) * step, Data: []byte{1}})
	}
	o := must(a.Close())
	if o.MissingBytes != count*(step-1)+1 || len(o.Missing) != frame.MaxGaps || o.Missing[frame.MaxGaps-1].End != count*step {
		t.Errorf("%d bytes missing in %d ranges", o.MissingBytes, len(o.Missing))
	}
}

func TestAFailedWriteIsReturned(t *testing.T) {
	if err := frame.NewAssembler(nowhere{io.ErrClosedPipe}).Add(packets([]byte{1}, 20)[0]); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}
