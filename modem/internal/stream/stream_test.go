package stream

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/dsp/nco"
	"github.com/lowcrest/lowcrest/internal/dsp/resample"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/modem/internal/multirate"
)

// toy is a small signal whose blocks are one QPSK point to a byte.
func toy(path simd.Path, reach int, halfShift bool, stages ...crest.Stage) Design {
	l := Layout{FFTSize: 256, Prefixes: []int{20, 18, 18}, FirstBin: -30, Bins: 48, HalfShift: halfShift, Reach: reach, RMS: 1}
	fill := func(cells []complex64, block []byte, subframe int64) {
		for i, b := range block {
			cells[i] = complex64(cmplx.Rect(1, math.Pi/2*float64(int64(b)+subframe)))
		}
	}
	return Design{Layout: l, Stage: crest.Chain(stages...), BlockBytes: 3 * 48, NewFill: func() Fill { return fill }, Path: path}
}

func randomBlocks(d Design, subframes int) []byte {
	blocks := make([]byte, subframes*d.BlockBytes)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(blocks)
	return blocks
}

func drain(p *Pipeline) (samples []complex64, err error) {
	for err == nil {
		var chunk []complex64
		chunk, err = p.Next()
		samples = append(samples, chunk...)
	}
	return samples, err
}

func made(d Design, blocks []byte, threads int) []complex64 {
	p := NewPipeline(d, iotest.HalfReader(bytes.NewReader(blocks)), threads)
	defer p.Close()
	samples, _ := drain(p)
	return samples
}

// byFormula sums every subcarrier of every faded symbol in double precision.
func byFormula(d Design, blocks []byte) []complex64 {
	subframes := len(blocks) / d.BlockBytes
	out, cells := make([]complex64, subframes*d.Samples()+2*d.Reach), make([]complex64, d.BlockBytes)
	ramp := func(n int) float64 {
		return math.Pow(math.Sin(math.Pi/2*min((float64(n)+0.5)/float64(2*d.Reach), 1)), 2)
	}
	lowest, at := float64(d.FirstBin), 0
	if d.HalfShift {
		lowest += 0.5
	}
	for subframe := range subframes {
		d.NewFill()(cells, blocks[subframe*d.BlockBytes:][:d.BlockBytes], int64(subframe))
		for row, prefix := range d.Prefixes {
			length := prefix + d.FFTSize + 2*d.Reach
			for n := range length {
				var sum complex128
				for k, cell := range cells[row*d.Bins:][:d.Bins] {
					sum += complex128(cell) * cmplx.Rect(1, 2*math.Pi*(lowest+float64(k))*float64(n-prefix-d.Reach)/float64(d.FFTSize))
				}
				out[at+n] += complex64(sum * complex(ramp(n)*ramp(length-1-n)/math.Sqrt(float64(d.Bins)), 0))
			}
			at += prefix + d.FFTSize
		}
	}
	return out
}

func errorDB(got, want []complex64) float64 {
	var wrong, all float64
	for i, w := range want {
		wrong, all = wrong+math.Pow(cmplx.Abs(complex128(got[i]-w)), 2), all+math.Pow(cmplx.Abs(complex128(w)), 2)
	}
	return 10 * math.Log10(wrong/all)
}

func TestSymbolsFollowTheFormula(t *testing.T) {
	for _, c := range []struct {
		reach                   int
		halfShift, interpolated bool
	}{{0, true, false}, {5, true, false}, {3, false, false}, {5, true, true}, {3, false, true}} {
		d, worstDB := toy(simd.Portable, c.reach, c.halfShift), -120.0
		if c.interpolated {
			d.Interpolated, d.FirstBin, worstDB = true, -37, interpolatedDB // at the edge of what is interpolated
		}
		blocks := randomBlocks(d, 2)
		want := byFormula(d, blocks)
		for _, d.Path = range simd.All() {
			if got := made(d, blocks, 1); len(got) != len(want) || !(errorDB(got, want) < worstDB) {
				t.Errorf("%v %+v: %d samples, want %d; error %.0f dB", d.Path, c, len(got), len(want), errorDB(got, want))
			}
		}
	}
}

var toyBand = crest.Band{RateHz: 1, LowHz: -0.12, HighHz: 0.07, GuardHz: 0.05}

func toyCFR(t *testing.T) crest.Stage {
	t.Helper()
	stage, err := crest.CFR{Threshold: 1.3, FilterSignal: true}.Stage(toyBand)
	if err != nil {
		t.Fatal(err)
	}
	return stage
}

func toyDPD(t *testing.T, limit float64, rounds int) crest.Stage {
	t.Helper()
	curve := func(sign float64) func(dst, src []complex64) {
		return func(dst, src []complex64) {
			for i, x := range src {
				dst[i] = x / complex(float32(math.Sqrt(1+sign*float64(vec.Norm(x))/4)), 0)
			}
		}
	}
	stage, err := crest.DPD{
		Amplifier: crest.Amplifier{Amplify: curve(1), Mirror: curve(1), Predistort: curve(-1)},
		Ceiling:   1.1, Level: 1, Gain: 1, AdjacentWeight: 6, LimitHz: limit, Rounds: rounds,
	}.Stage(toyBand)
	if err != nil {
		t.Fatal(err)
	}
	return stage
}

// Jobs and the flush must leave no trace: the result is the stage's on the whole signal.
func TestJobsLeaveNoTrace(t *testing.T) {
	plain, stage := toy(simd.Best(), 4, true), toyCFR(t)
	blocks, silence := randomBlocks(plain, 23), make([]complex64, stage.Margin())
	want := crest.Apply(stage, slices.Concat(silence, made(plain, blocks, 1), silence))
	if got := made(toy(simd.Best(), 4, true, stage), blocks, 2); len(got) != len(want) || !(errorDB(got, want) < -110) {
		t.Errorf("%d samples, want %d; error %.0f dB", len(got), len(want), errorDB(got, want))
	}
}

// The workers' pieces join up to what one resampler and one oscillator make of the whole.
func TestOutputIsOneResampling(t *testing.T) {
	for _, ratio := range []float64{0.7, 100.1} { // the second has more pieces than a worker may hold
		d := toy(simd.Best(), 4, true)
		blocks := randomBlocks(d, 21)
		plain := made(d, blocks, 1)
		r, err := resample.New(resample.Spec{InHz: 1, OutHz: ratio, PassHz: 0.15}, d.Path)
		if err != nil {
			t.Fatal(err)
		}
		d.Output = Output{Resampler: r, RateHz: ratio, OffsetHz: 0.2}
		got, want := made(d, blocks, 2), make([]complex64, r.MaxOut(len(plain))+r.MaxOut(0))
		n := r.Process(want, plain)
		want = want[:n+r.Flush(want[n:])]
		if nco.New(0.2, ratio, d.Path).Mix(want, want); !slices.Equal(got, want) {
			t.Errorf("at %g times the rate, %d samples differ from the %d of one resampler", ratio, len(got), len(want))
		}
	}
}

// A stage that lowers the rate gives what the whole stage does, as a long sinc interpolates it.
func TestLoweringKeepsTheSignal(t *testing.T) {
	wide := toyBand
	wide.HighHz = 0.2 // too far out to be halved
	narrowFilter, _ := toyBand.Filter()
	wideFilter, _ := wide.Filter()
	for _, c := range []struct {
		stage   crest.Stage
		ratio   multirate.Ratio
		worstDB float64
	}{
		{narrowFilter, multirate.Same, -100}, {narrowFilter, multirate.Ratio{Up: 5, Down: 8}, -100},
		{crest.Chain(narrowFilter, crest.Limiter(1.3), wideFilter), multirate.Ratio{Up: 3, Down: 4}, -90},
		// Of the clipping error, the halver lets a trace fold into the band.
		{toyCFR(t), multirate.Same, -70}, {toyCFR(t), multirate.Ratio{Up: 1, Down: 2}, -70},
	} {
		whole := toy(simd.Best(), 4, true, c.stage)
		lowered, blocks := whole, randomBlocks(whole, 12)
		if got := lowered.Lower(c.ratio); got != (c.ratio != multirate.Same) || lowered.Lead() != whole.Lead() {
			t.Fatalf("Lower(%v) = %t, with a lead of %d for %d", c.ratio, got, lowered.Lead(), whole.Lead())
		}
		r, _ := resample.New(resample.Spec{
			InHz: float64(c.ratio.Down), OutHz: float64(c.ratio.Up), PassHz: 0.48 * float64(c.ratio.Up), AttenuationDB: 100,
		}, simd.Portable)
		full, got := made(whole, blocks, 1), made(lowered, blocks, 2)
		want := make([]complex64, r.MaxOut(len(full)))
		want = want[:r.Process(want, full)]
		if dB := errorDB(got, want); len(got) != c.ratio.Of(12*whole.Samples()+2*lowered.Lead()) || !(dB < c.worstDB) {
			t.Errorf("%T at %v: %d samples, error %.0f dB", c.stage, c.ratio, len(got), dB)
		}
	}
	if d := toy(simd.Best(), 4, true, narrowFilter); d.Lower(multirate.Ratio{Up: 2, Down: 3}) {
		t.Error("a subframe of 824 samples was lowered by 2/3")
	}
}

func TestThreadsAndBurstsDoNotChangeTheSamples(t *testing.T) {
	treated := toy(simd.Best(), 4, true, toyCFR(t), toyDPD(t, 0.2, 1), crest.Limiter(1.1))
	property.Check(t, func(t *rapid.T) {
		d, ratio := treated, rapid.SampledFrom([]float64{1, 1, 0.75, 4}).Draw(t, "ratio")
		if d.Output = (Output{RateHz: ratio, OffsetHz: 0.1}); ratio != 1 {
			d.Output.Resampler, _ = resample.New(resample.Spec{InHz: 1, OutHz: ratio, PassHz: 0.2, StopHz: 1}, d.Path)
		}
		blocks := randomBlocks(d, 24)[:rapid.IntRange(0, 24*d.BlockBytes).Draw(t, "bytes")]
		want := made(d, blocks, 1)
		if subframes := (len(blocks) + d.BlockBytes - 1) / d.BlockBytes; len(want) != int(math.Ceil(ratio*float64(subframes*d.Samples()+2*d.Lead()))) {
			t.Fatalf("%d samples for %d subframes", len(want), subframes)
		}
		var reader bytes.Reader
		p := NewPipeline(d, &reader, rapid.IntRange(1, 5).Draw(t, "threads"))
		defer p.Close()
		for burst := range 2 {
			reader.Reset(blocks)
			p.Resume()
			if got, err := drain(p); !errors.Is(err, io.EOF) || !slices.Equal(got, want) {
				t.Fatalf("burst %d differs, and ends with %v", burst, err)
			}
		}
	})
}

type faulty struct{}

func (faulty) Margin() int          { return 0 }
func (faulty) Start() crest.Process { return func([]complex64) []complex64 { panic("a fault") } }

func TestFaultsComeOutOfNext(t *testing.T) {
	d, broken := toy(simd.Best(), 4, true), errors.New("broken")
	p := NewPipeline(d, io.MultiReader(bytes.NewReader(randomBlocks(d, 3)), iotest.ErrReader(broken)), 2)
	defer p.Close()
	if got, err := drain(p); !errors.Is(err, broken) || len(got) != 3*d.Samples()+2*d.Lead() {
		t.Errorf("%d samples and %v from a reader that fails", len(got), err)
	}

	d.Stage = faulty{}
	p = NewPipeline(d, bytes.NewReader(randomBlocks(d, 50)), 2)
	defer p.Close()
	if _, err := drain(p); !strings.Contains(err.Error(), "a fault") {
		t.Errorf("a worker's panic gave %v", err)
	}
}

func TestCloseEndsTheWorkersAfterAClosedInput(t *testing.T) {
	p := NewPipeline(toy(simd.Portable, 0, false), iotest.ErrReader(io.ErrClosedPipe), 2)
	if _, err := drain(p); !errors.Is(err, io.ErrClosedPipe) {
		t.Fatal(err)
	}
	p.Close()
	select {
	case <-p.done:
	default:
		t.Error("the workers were not told to end")
	}
}
