package modem

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/radio/channel"
)

// transmission is a run of subframes on its way to a receiver.
type transmission struct {
	tb      testing.TB
	params  frame.Params
	method  Method
	options ReceiveOptions
	path    simd.Path
	blocks  [][]byte
	samples []complex64
	lead    float64
}

// unshaped is the standard's signal at the nominal rate.
func unshaped() Method { return Method{Peak: PeakNone, Shaping: ShapingNone, Oversample: 1} }

func uplink(mhz float64, mcs int) frame.Params {
	p := frame.Default()
	p.BandwidthMHz, p.MCS = mhz, mcs
	return p
}

func transmit(tb testing.TB, p frame.Params, m Method, o TransmitOptions, subframes int, seed byte) *transmission {
	tb.Helper()
	pl, err := newPlan(p, m)
	if err != nil {
		tb.Fatal(err)
	}
	payload := make([]byte, subframes*pl.blockBytes)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(payload)
	return transmitPayload(tb, p, m, o, payload)
}

// transmitPayload sends a whole number of blocks.
func transmitPayload(tb testing.TB, p frame.Params, m Method, o TransmitOptions, payload []byte) *transmission {
	tb.Helper()
	o.Threads = 1
	tx, err := NewTransmitter(p, m, bytes.NewReader(payload), o)
	if err != nil {
		tb.Fatal(err)
	}
	defer tx.Close()
	a := &transmission{
		tb: tb, params: p, method: m, options: ReceiveOptions{RateHz: tx.RateHz(), OffsetHz: o.OffsetHz}, path: simd.Best(),
		blocks: slices.Collect(slices.Chunk(payload, must(outline(p, m)).blockBytes)), lead: tx.LeadSamples(),
	}
	for {
		samples, err := tx.Next()
		if errors.Is(err, io.EOF) {
			return a
		} else if err != nil {
			tb.Fatal(err)
		}
		a.samples = append(a.samples, samples...)
	}
}

// through returns a copy of a that has passed a channel.
func (a *transmission) through(c channel.Config) *transmission {
	a.tb.Helper()
	g := must(a.params.Grid())
	low, high := g.EdgesHz()
	c.OccupiedHz, c.EdgeHz = high-low, max(-low-a.options.OffsetHz, high+a.options.OffsetHz)
	samples, err := channel.Apply(c, a.options.RateHz, a.samples)
	if err != nil {
		a.tb.Fatal(err)
	}
	return a.with(samples)
}

func (a *transmission) with(samples ...[]complex64) *transmission {
	other := *a
	other.samples = slices.Concat(samples...)
	return &other
}

// receive writes the samples in pieces of the given sizes, or all at once.
func (a *transmission) receive(pieces ...int) (got []Subframe) {
	a.tb.Helper()
	var r *Receiver
	var written int
	r, err := newReceiver(a.params, a.method, a.options, func(s Subframe) error {
		if len(pieces) > 0 && float64(written)-s.StartSample > float64(r.lagSamples()) {
			a.tb.Errorf("the subframe at %.0f came at sample %d, more than %d late", s.StartSample, written, r.lagSamples())
		}
		s.Block = slices.Clone(s.Block)
		got = append(got, s)
		return nil
	}, a.path)
	for i := 0; err == nil && written < len(a.samples); i++ {
		piece := a.samples[written:]
		if len(pieces) > 0 {
			piece = piece[:min(len(piece), pieces[i%len(pieces)])]
		}
		written += len(piece)
		err = r.Write(piece)
	}
	if err != nil || r.Close() != nil {
		a.tb.Fatal(err, r.Close())
	}
	return got
}

// good lists the places among the blocks sent of the good ones in got, and -1 for one never sent.
func (a *transmission) good(got []Subframe) (places []int) {
	for _, s := range got {
		if s.OK {
			places = append(places, slices.IndexFunc(a.blocks, func(block []byte) bool { return bytes.Equal(block, s.Block) }))
		}
	}
	return places
}

// wantAll ends the test unless every block comes back, in order, and nothing else.
func (a *transmission) wantAll() []Subframe {
	a.tb.Helper()
	got := a.receive()
	if !slices.EqualFunc(got, a.blocks, func(s Subframe, block []byte) bool { return s.OK && bytes.Equal(s.Block, block) }) {
		a.tb.Fatalf("of %d blocks, %d were found, and these were good: %v", len(a.blocks), len(got), a.good(got))
	}
	return got
}

// lagSamples is the most by which the start of a reported subframe may lie behind the samples written so far.
func (r *Receiver) lagSamples() int64 {
	latency := 2 * r.input.room // the most output that can be pending, or added before the receiver looks
	return int64(float64(r.sync.memory()+latency) * r.input.scale)
}
