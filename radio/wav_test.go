package radio_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/radio"
)

// fields packs numbers and bytes little-endian.
func fields(values ...any) (b []byte) {
	for _, v := range values {
		b, _ = binary.Append(b, binary.LittleEndian, v)
	}
	return b
}

func chunk(id string, body []byte) []byte {
	return slices.Concat([]byte(id), fields(uint32(len(body))), body, make([]byte, len(body)%2))
}

func riff(chunks ...[]byte) []byte {
	return chunk("RIFF", append([]byte("WAVE"), slices.Concat(chunks...)...))
}

func formatChunk(tag, channels, bits uint16, more ...any) []byte {
	frame := channels * bits / 8
	return chunk("fmt ", append(fields(tag, channels, uint32(2e6), 2e6*uint32(frame), frame, bits), fields(more...)...))
}

// declaring is a data chunk with any length in its header.
func declaring(length uint32, data []byte) []byte { return fields([]byte("data"), length, data) }

func TestWAVAsOtherProgramsWriteIt(t *testing.T) {
	samples, folder := ramp(500), t.TempDir()
	pcm, raw := formatChunk(1, 2, 16), bytesOf(radio.CS16, samples)
	data := chunk("data", raw)
	var deep []byte
	for part := range slices.Chunk(raw, 2) {
		deep = append(deep, 0, part[0], part[1])
	}
	rf64 := riff(chunk("ds64", fields([3]uint64{0, uint64(len(raw)), 500}, uint32(0))), pcm, declaring(1<<32-1, raw), chunk("LIST", []byte("INFO")))
	copy(rf64, "RF64\xff\xff\xff\xff")
	for name, file := range map[string][]byte{
		"plain":        riff(pcm, data),
		"extra chunks": riff(chunk("JUNK", make([]byte, 27)), pcm, chunk("fact", fields(uint32(500))), data, chunk("LIST", []byte("odd")), chunk("id3 ", nil)),
		"fmt last":     riff(data, pcm),
		"player's tag": append(riff(pcm, data), fmt.Sprintf("%-128s", "TAG")...),
		"XML in auxi":  riff(pcm, chunk("auxi", bytes.Repeat([]byte("<\x00?\x00"), 20)), data),
		"8 bits":       riff(formatChunk(1, 2, 8), chunk("data", bytesOf(radio.CU8, samples))),
		"24 bits":      riff(formatChunk(1, 2, 24), chunk("data", deep)),
		"float":        riff(formatChunk(3, 2, 32, uint16(0)), chunk("data", bytesOf(radio.CF32, samples))),
		"extensible":   riff(formatChunk(0xfffe, 2, 32, [2]uint16{22, 32}, uint32(3), [8]uint16{3}), chunk("data", bytesOf(radio.CF32, samples))),
		"RF64":         rf64,
	} {
		t.Run(name, func(t *testing.T) {
			load(t, put(t, folder, "a.WAV", file), radio.Options{}).gives(samples).tuned(2e6, radio.FromMetadata, 0, "")
		})
	}
	for _, length := range []uint32{0, 400, 2004, 1<<32 - 1} {
		load(t, put(t, folder, "a.wav", riff(pcm, declaring(length, raw))), radio.Options{}).gives(samples, "going by the file's size")
	}
	for _, name := range []string{"SDRSharp_20240101_120000Z_915000000Hz_IQ.wav", "SDRSharp_20240101_120000Z_915000kHz_IQ.wav", "baseband_915000000Hz_12-00-00_01-01-2024.wav"} {
		load(t, put(t, folder, name, riff(pcm, data)), radio.Options{}).tuned(2e6, radio.FromMetadata, 915e6, radio.FromName)
	}
	auxi := chunk("auxi", fields([16]uint16{2024, 2, 4, 29, 23, 59, 1, 500}, uint32(7_100_000), [32]byte{}))
	for _, file := range [][]byte{riff(pcm, auxi, data), riff(pcm, data, auxi)} {
		got := load(t, put(t, folder, "x_1kHz.wav", file), radio.Options{}).gives(samples)
		if got.tuned(2e6, radio.FromMetadata, 7.1e6, radio.FromMetadata); !got.info.Time.Equal(time.Date(2024, 2, 29, 23, 59, 1, 5e8, time.UTC)) {
			t.Errorf("the time is %v", got.info.Time)
		}
	}
}

func TestAWAVPast4GiBWhoseLengthWrapped(t *testing.T) {
	const size = 1<<32 + 4000
	path := put(t, t.TempDir(), "a.wav", riff(formatChunk(1, 2, 16), declaring(size%(1<<32), nil)))
	if err := os.Truncate(path, 44+size); err != nil {
		t.Skipf("no sparse files here: %v", err)
	}
	var warnings remarks
	source, err := radio.Open(t.Context(), path, radio.Options{Warn: warnings.add})
	if err != nil {
		t.Fatal(err)
	}
	defer source.Close()
	if source.Info().Samples != size/4 || warnings.String() == "" {
		t.Errorf("%d samples, and the warnings %q", source.Info().Samples, warnings.String())
	}
}

func TestBadWAVNamesTheCause(t *testing.T) {
	folder, data := t.TempDir(), chunk("data", make([]byte, 48))
	for phrase, file := range map[string][]byte{
		"real-valued":    riff(formatChunk(1, 1, 16), data),
		"6 channels":     riff(formatChunk(1, 6, 16), data),
		"compressed":     riff(formatChunk(0x55, 2, 16), data),
		"have 16 bits":   riff(formatChunk(3, 2, 16), data),
		"no usable fmt":  riff(data),
		"cut short":      riff(formatChunk(1, 2, 16), data)[:30],
		"empty":          riff(formatChunk(1, 2, 16), chunk("data", nil)),
		"does not begin": make([]byte, 100),
		"first 1000":     riff(bytes.Repeat(chunk("JUNK", nil), 1001)),
	} {
		load(t, put(t, folder, "a.wav", file), radio.Options{}).fails(phrase)
	}
}

func TestASmallWAVHasThePlainHeader(t *testing.T) {
	samples, path := ramp(77), filepath.Join(t.TempDir(), "a.wav")
	for format, header := range map[radio.Format][]byte{"": formatChunk(1, 2, 16), radio.CU8: formatChunk(1, 2, 8), radio.CF32: formatChunk(3, 2, 32)} {
		store(t, path, samples, radio.Info{RateHz: 2e6}, radio.Options{Format: format})
		if format == "" {
			format = radio.CS16
		}
		if want := riff(header, chunk("data", bytesOf(format, samples))); !bytes.Equal(contents(t, path), want) {
			t.Errorf("%s begins %q, want %q", format, contents(t, path)[:44], want[:44])
		}
	}
}

func TestSciPyReadsTheWAV(t *testing.T) {
	python, path := testenv.Python(t, "scipy"), filepath.Join(t.TempDir(), "a.wav")
	store(t, path, []complex64{0.5 - 0.25i, -1}, radio.Info{RateHz: 30.72e6}, radio.Options{})
	out, err := exec.CommandContext(t.Context(), python, "-c",
		"import sys; from scipy.io import wavfile; rate, x = wavfile.read(sys.argv[1]); print(rate, x.tolist())", path).CombinedOutput()
	if string(bytes.TrimSpace(out)) != "30720000 [[16384, -8192], [-32768, 0]]" {
		t.Errorf("SciPy says %s (%v)", out, err)
	}
}
