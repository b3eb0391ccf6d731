package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/radio"
)

// writes keeps each Write apart, and gives each back to a Read.
type writes []string

func (w *writes) Write(data []byte) (int, error) {
	*w = append(*w, string(data))
	return len(data), nil
}

func (w *writes) Read(room []byte) (int, error) {
	if len(*w) == 0 {
		return 0, io.EOF
	}
	n := copy(room, (*w)[0])
	*w = (*w)[1:]
	return n, nil
}

// The recordings of protected packets are decoded without their first subframe too, so that their parity is promised.
func TestGoldenLinkRecordingsDecode(t *testing.T) {
	messages := writes{goldenPayload, "", strings.Repeat(goldenPayload, 9)}
	for name, o := range map[string]link.SignalOptions{
		"protected":           {RedundancyPercent: 20},
		"datagrams":           {Datagrams: true},
		"protected-datagrams": {Datagrams: true, RedundancyPercent: 20},
	} {
		path := filepath.Join("testdata", "golden", name+".sigmf-meta")
		if _, err := os.Stat(path); err != nil && *record {
			recordGoldenLink(t, path, o, slices.Clone(messages))
		}
		source, err := radio.Open(t.Context(), path, radio.Options{})
		if err != nil {
			t.Fatal(err)
		}
		var whole radio.Buffer
		cfg, err := link.ConfigOf(source.Info())
		if pumpErr := radio.Pump(t.Context(), &whole, source, nil); source.Close() != nil || err != nil || pumpErr != nil {
			t.Fatal(name, err, pumpErr)
		}
		for lost := 0; lost == 0 || lost == 1 && o.RedundancyPercent > 0; lost++ {
			var got writes
			samples := radio.FromSamples(whole.Samples[lost*int(cfg.RateHz/1000):], source.Info())
			r, err := link.Receive(t.Context(), cfg, samples, &got, link.ReceiveOptions{})
			if err != nil || r.BlocksRepaired != int64(lost) || strings.Join(got, "") != strings.Join(messages, "") || o.Datagrams && !slices.Equal(got, messages) {
				t.Errorf("%s, with %d lost: %q, %d repaired: %v", name, lost, got, r.BlocksRepaired, err)
			}
		}
	}
}

func recordGoldenLink(t *testing.T, path string, o link.SignalOptions, messages writes) {
	t.Helper()
	cfg := link.DefaultConfig()
	cfg.BandwidthMHz, cfg.RateHz, cfg.Peak, cfg.Shaping = 1.4, 1.92e6, modem.PeakNone, modem.ShapingNone
	var payload io.Reader = bytes.NewReader([]byte(strings.Join(messages, "")))
	if o.Datagrams {
		payload = &messages
	}
	if _, err := link.Send(t.Context(), cfg, payload, path, link.SendOptions{SignalOptions: o, Dest: radio.Options{Format: radio.CS8}}); err != nil {
		t.Fatal(err)
	}
}
