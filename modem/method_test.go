package modem

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

func TestRefusalsNameWhatIsValid(t *testing.T) {
	lte, side, narrow := frame.Default(), frame.Default(), frame.Default()
	side.RBCount, narrow.RBCount = 6, 1
	for _, c := range []struct {
		params frame.Params
		method Method
		want   string
	}{
		{lte, Method{Waveform: "otfs"}, "scfdma, cazac, gdft, nulldc, ofdm or fdss"},
		{lte, Method{Peak: "ace"}, "clip, none, ring, mulaw"},
		{lte, Method{Waveform: SCFDMA, Peak: PeakSLM}, "use ofdm, or treat scfdma with clip, none, ring or fit"},
		{lte, Method{Peak: PeakPTS, Mapping: Interleaved}, "needs the localized mapping"},
		{lte, Method{Waveform: CAZAC, Mapping: Distributed}, "the waveform scfdma or ofdm"},
		{lte, Method{Waveform: FDSS, Shaping: ShapingRRC}, "the shaping auto or none"},
		{lte, Method{Waveform: OFDM, Superframe: 4}, "needs the scfdma waveform"},
		{lte, Method{Superframe: 13}, "use 12 or fewer"},
		{lte, Method{Comb: 7}, "a comb of 2, 3, 4, 5, 6, 10, 12 or 15"},
		{lte, Method{CombOffset: 4}, "use 0 to 3"},
		{lte, Method{Mapping: Distributed, Comb: 3}, "use 2 or 4"},
		{lte, Method{Peak: PeakCode}, "4 subcarriers (the custom profile) and the modulation bpsk"},
		{lte, Method{Peak: PeakPTS, Rotations: 3}, "use 2 or 4"},
		{lte, Method{Peak: PeakTR, ReservedTones: 151}, "use 2 to 150"},
		{lte, Method{Peak: PeakMuLaw, Mu: math.NaN()}, "use 0.1 to 1000"},
		{lte, Method{Waveform: GDFT, Phases: make([]float64, 16)}, "set 16 subcarriers"},
		{lte, Method{Waveform: GDFT, Phases: []float64{math.Inf(1)}}, "out of range"},
		{lte, Method{Oversample: -1}, "use 1 to 16"},
		{side, Method{Waveform: NullDC}, "both sides of the carrier"},
		{narrow, Method{Peak: PeakSLM}, "needs 48 subcarriers and has 12"},
		{narrow, Method{Comb: 12}, "fewer than 2 points"},
		{profile(frame.LTE, 0, frame.BPSK, ""), Method{Peak: PeakTI}, "qpsk, 16qam or 64qam"},
		{profile(frame.Custom, 15, "", ""), Method{Waveform: CAZAC}, "use 14 or 16"},
	} {
		if err := c.method.Validate(c.params); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want an error with %q", describe(c.method), err, c.want)
		}
	}
}

func TestTransmitterRefusesALevelThatGivesNoSamples(t *testing.T) {
	for _, levelDBFS := range []float64{math.NaN(), math.Inf(-1), 1000} {
		if _, err := NewTransmitter(frame.Default(), Method{}, nil, TransmitOptions{LevelDBFS: &levelDBFS}); err == nil {
			t.Errorf("a level of %g dBFS was accepted", levelDBFS)
		}
	}
}

func TestOneChoiceIsEnough(t *testing.T) {
	methods := []Method{{Superframe: 4}, {CombOffset: 1}}
	for _, name := range Waveforms() {
		methods = append(methods, Method{Waveform: name})
	}
	for _, name := range slices.DeleteFunc(Peaks(), func(p Peak) bool { return p == PeakCode }) {
		methods = append(methods, Method{Peak: name})
	}
	for _, name := range Mappings() {
		methods = append(methods, Method{Mapping: name})
	}
	for _, name := range Shapings() {
		methods = append(methods, Method{Shaping: name})
	}
	for name, usual := range map[frame.Profile]Waveform{frame.LTE: SCFDMA, frame.CAZAC1024: CAZAC, frame.WLAN56: NullDC} {
		p := profile(name, 0, "", "")
		if got := DefaultMethod().Resolve(p).Waveform; got != usual {
			t.Errorf("%s defaults to %s, want %s", name, got, usual)
		}
		for _, m := range methods {
			if err := m.Validate(p); err != nil {
				t.Errorf("%s with %s: %v", name, describe(m), err)
			}
			if once := m.Resolve(p); !reflect.DeepEqual(once, once.Resolve(p)) {
				t.Errorf("%s with %s: resolving twice changes it", name, describe(m))
			}
		}
	}
}

// drawMode draws settings from the whole of their ranges.
func drawMode(t *rapid.T, methods []Method) (frame.Params, Method) {
	p := profile(frame.LTE, 0, rapid.SampledFrom(frame.Modulations()).Draw(t, "modulation"), "")
	if rapid.Bool().Draw(t, "custom") {
		p.Profile, p.Subcarriers = frame.Custom, rapid.IntRange(4, 100).Draw(t, "subcarriers")
	} else {
		p.RBStart = rapid.IntRange(0, 5).Draw(t, "start")
	}
	m := rapid.SampledFrom(methods).Draw(t, "method")
	m.Comb, m.CombOffset = rapid.IntRange(2, 6).Draw(t, "comb"), rapid.IntRange(0, 2).Draw(t, "offset")
	if m.Superframe > 1 {
		m.Superframe = rapid.IntRange(2, MaxSuperframe).Draw(t, "frames")
	}
	m.RollOff, m.TaperDB = rapid.Float64Range(0.01, 1).Draw(t, "roll-off"), rapid.Float64Range(0.1, 30).Draw(t, "taper")
	m.ExtensionPercent, m.Mu = rapid.Float64Range(0, 50).Draw(t, "extension"), rapid.Float64Range(0.1, 1000).Draw(t, "mu")
	return p, m
}

func TestAcceptedSettingsStayInTheAllocationAndDecode(t *testing.T) {
	methods := combinations()
	property.Check(t, func(t *rapid.T) {
		p, m := drawMode(t, methods)
		pl, err := newPlan(p, m)
		if err != nil || pl.codeRate > 1 {
			t.Skip(err)
		}
		if g := pl.grid; pl.firstBin < g.FirstBin || pl.firstBin+pl.bins > g.FirstBin+g.Carriers {
			t.Fatalf("%d bins from %d leave the %d from %d", pl.bins, pl.firstBin, g.Carriers, g.FirstBin)
		}
		block, cells, flat := filledSubframe(pl)
		if power := vec.On(simd.Best()).Energy(cells) / float64(len(cells)); power < 0.75 || power > 1.3 && m.Peak != PeakTI {
			t.Fatalf("the cells' mean power is %.2f", power)
		}
		got, d := make([]byte, len(block)), pl.newDemapper()
		if !d.decode(got, cells, flat, 1e-8, 0) || !slices.Equal(got, block) {
			t.Fatal("the block did not come back")
		}
		if evm := d.evm(got, 0); !(evm < 1e-5) {
			t.Fatalf("a clean subframe has an error power of %g", evm)
		}
	})
}

func filledSubframe(pl *plan) (block []byte, cells, flat []complex64) {
	block, cells = make([]byte, pl.blockBytes), make([]complex64, pl.grid.Symbols()*pl.bins)
	_, _ = rand.NewChaCha8([32]byte{}).Read(block)
	pl.newMapper().fill(cells, block, 0)
	return block, cells, slices.Repeat([]complex64{1}, len(cells))
}

func TestSymbolLayerDoesNotAllocate(t *testing.T) {
	methods := []Method{{Superframe: 8}}
	for _, name := range Waveforms() {
		methods = append(methods, Method{Waveform: name})
	}
	for _, name := range Peaks() {
		methods = append(methods, Method{Peak: name})
	}
	for _, m := range methods {
		p := uplink(1.4, 14)
		if m.Peak == PeakCode {
			p = profile(frame.Custom, 4, frame.BPSK, "")
		}
		pl := must(newPlan(p, m))
		block, cells, flat := filledSubframe(pl)
		out, in := pl.newMapper(), pl.newDemapper()
		if allocations := testing.AllocsPerRun(10, func() {
			out.fill(cells, block, 0)
			in.decode(block, cells, flat, 0.01, 0)
			in.evm(block, 0)
		}); allocations != 0 {
			t.Errorf("%s allocates %g times in a subframe", describe(m), allocations)
		}
	}
}

// BenchmarkSymbolLayer times a 20 MHz subframe, from labels to cells and from cells to LLRs.
func BenchmarkSymbolLayer(b *testing.B) {
	for _, m := range []Method{{}, {Waveform: CAZAC}, {Waveform: FDSS}, {Waveform: OFDM}, {Peak: PeakMuLaw}, {Peak: PeakSLM}, {Peak: PeakPTS}, {Peak: PeakTR}, {Peak: PeakTI}} {
		pl := must(newPlan(uplink(20, 20), m))
		block, cells, flat := filledSubframe(pl)
		out, in := pl.newMapper(), pl.newDemapper()
		out.fill(cells, block, 0)
		b.Run("out/"+describe(m), func(b *testing.B) {
			for b.Loop() {
				for i, span := range out.spans {
					span.Modulate(pl.row(cells, pl.dataRows[i]), out.labels[i*span.Points():])
				}
			}
		})
		b.Run("in/"+describe(m), func(b *testing.B) {
			for b.Loop() {
				in.equalise(cells, flat, 0.03)
			}
		})
	}
}
