package radio_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/lowcrest/lowcrest/radio"
)

// ramp is samples that every format holds exactly, and that do not repeat soon.
func ramp(n int) []complex64 {
	samples := make([]complex64, n)
	for i := range samples {
		samples[i] = complex(float32(i%251-125)/128, float32(100-i%199)/128)
	}
	return samples
}

// packed lays samples out as T, times scale plus zero, without the package's own conversions.
func packed[T float32 | float64 | int32 | uint32 | int16 | uint16 | int8 | uint8](samples []complex64, order binary.ByteOrder, scale, zero float64) []byte {
	var parts []T
	for _, x := range samples {
		parts = append(parts, T(float64(real(x))*scale+zero), T(float64(imag(x))*scale+zero))
	}
	data, _ := binary.Append(nil, order, parts)
	return data
}

func bytesOf(format radio.Format, samples []complex64) []byte {
	switch format {
	case radio.CS16:
		return packed[int16](samples, binary.LittleEndian, 32768, 0)
	case radio.CS8:
		return packed[int8](samples, binary.LittleEndian, 128, 0)
	case radio.CU8:
		return packed[uint8](samples, binary.LittleEndian, 128, 128)
	}
	return packed[float32](samples, binary.LittleEndian, 1, 0)
}

var writable = []radio.Format{radio.CF32, radio.CS16, radio.CS8, radio.CU8}

// put writes a file in folder and returns its path.
func put[T string | []byte](tb testing.TB, folder, name string, content T) string {
	tb.Helper()
	path := filepath.Join(folder, name)
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		tb.Fatal(err)
	}
	return path
}

func contents(tb testing.TB, path string) []byte {
	tb.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

func wantFiles(tb testing.TB, folder string, want ...string) {
	tb.Helper()
	entries, _ := os.ReadDir(folder)
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	if !slices.Equal(names, want) {
		tb.Errorf("the folder holds %q, want %q", names, want)
	}
}

// remarks collects warnings from any goroutine.
type remarks struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (r *remarks) add(message string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.text.WriteString(message + "\n")
}

func (r *remarks) String() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.text.String()
}

// loaded is all that a source gave.
type loaded struct {
	tb       testing.TB
	info     radio.Info
	samples  []complex64
	warnings string
	err      error
}

func load(tb testing.TB, name string, o radio.Options) loaded {
	var warnings remarks
	o.Warn = warnings.add
	l := loaded{tb: tb}
	source, err := radio.Open(tb.Context(), name, o)
	if l.err = err; err == nil {
		l.info = source.Info()
		l.samples, l.err = readToEnd(source)
		source.Close()
	}
	l.warnings = warnings.String()
	return l
}

func readToEnd(source radio.Source) (samples []complex64, err error) {
	block := make([]complex64, 4099)
	for {
		n, err := source.Read(block)
		if samples = append(samples, block[:n]...); errors.Is(err, io.EOF) {
			return samples, nil
		} else if err != nil {
			return samples, err
		}
	}
}

// gives checks the samples, and that there is one warning with each phrase and no other.
func (l loaded) gives(want []complex64, warnings ...string) loaded {
	l.tb.Helper()
	if l.err != nil || !slices.Equal(l.samples, want) {
		l.tb.Errorf("%d samples and error %v, want %d others", len(l.samples), l.err, len(want))
	}
	if l.info.Samples != 0 && l.info.Samples != int64(len(want)) {
		l.tb.Errorf("Info says %d samples, want %d", l.info.Samples, len(want))
	}
	missing := slices.ContainsFunc(warnings, func(phrase string) bool { return !strings.Contains(l.warnings, phrase) })
	if missing || strings.Count(l.warnings, "\n") != len(warnings) {
		l.tb.Errorf("the warnings are %q, want %q", l.warnings, warnings)
	}
	return l
}

func (l loaded) fails(phrase string) loaded {
	l.tb.Helper()
	wantFailure(l.tb, l.err, phrase)
	return l
}

func (l loaded) tuned(rateHz float64, rateFrom radio.Origin, frequencyHz float64, frequencyFrom radio.Origin) {
	l.tb.Helper()
	if i := l.info; i.RateHz != rateHz || i.RateFrom != rateFrom || i.FrequencyHz != frequencyHz || i.FrequencyFrom != frequencyFrom {
		l.tb.Errorf("rate %g (%s) at %g (%s), want %g (%s) at %g (%s)",
			i.RateHz, i.RateFrom, i.FrequencyHz, i.FrequencyFrom, rateHz, rateFrom, frequencyHz, frequencyFrom)
	}
}

func wantFailure(tb testing.TB, err error, phrase string) {
	tb.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) {
		tb.Errorf("the error is %v, want one with %q", err, phrase)
	}
}

// store pumps samples to name.
func store(tb testing.TB, name string, samples []complex64, info radio.Info, o radio.Options) radio.Stats {
	tb.Helper()
	sink, err := radio.Create(tb.Context(), name, info, o)
	if err == nil {
		err = radio.Pump(tb.Context(), sink, radio.FromSamples(samples, info), nil)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return sink.Stats()
}
