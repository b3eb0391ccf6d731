package treat

import (
	"slices"
	"testing"

	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// endless repeats samples.
type endless struct {
	radio.Source
	samples, left []complex64
}

func (e *endless) Read(dst []complex64) (int, error) {
	if len(e.left) == 0 {
		e.left = e.samples
	}
	n := copy(dst, e.left)
	e.left = e.left[n:]
	return n, nil
}

// BenchmarkRadio treats one 4.5 MHz carrier as for a radio at 15.36 MS/s.
func BenchmarkRadio(b *testing.B) {
	const rateHz = 15.36e6
	samples := noiseIn(1, 1<<18, rateHz, []crest.Carrier{{LowHz: -2.25e6, HighHz: 2.25e6}})
	for _, o := range []Options{{Peak: modem.PeakClip}, {Peak: modem.PeakFit, Amplifier: &pa.Model{Smoothness: 3}, ACLRDB: new(35.0)}} {
		b.Run(string(o.Peak), func(b *testing.B) {
			src := &endless{Source: radio.FromSamples(nil, radio.Info{RateHz: rateHz}), samples: samples}
			s, err := New(b.Context(), src, Request{Options: o, Bits: 8, RealTime: true, ForRadio: true})
			if err != nil {
				b.Fatal(err)
			}
			out := slices.Clone(samples)
			for b.Loop() {
				if _, err := radio.ReadFull(s, out); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.N*len(out))/b.Elapsed().Seconds()/1e6, "MS/s")
		})
	}
}
