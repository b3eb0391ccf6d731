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

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

// toy is a small signal whose blocks are one QPSK point to a byte.
func toy(path simd.Path, reach int, halfShift bool, stages ...Stage) Design {
	l := Layout{FFTSize: 256, Prefixes: []int{20, 18, 18}, FirstBin: -30, Bins: 48, HalfShift: halfShift, Reach: reach, RMS: 1}
	fill := func(cells []complex64, block []byte, subframe int64) {
		for i, b := range block {
			cells[i] = complex64(cmplx.Rect(1, math.Pi/2*float64(int64(b)+subframe)))
		}
	}
	return Design{Layout: l, Stages: stages, BlockBytes: 3 * 48, NewFill: func() Fill { return fill }, Path: path}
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
		reach     int
		halfShift bool
	}{{0, true}, {5, true}, {3, false}} {
		d := toy(simd.Portable, c.reach, c.halfShift)
		blocks := randomBlocks(d, 2)
		want := byFormula(d, blocks)
		for _, d.Path = range simd.All() {
			if got := made(d, blocks, 1); len(got) != len(want) || !(errorDB(got, want) < -120) {
				t.Errorf("%v %+v: %d samples, want %d; error %.0f dB", d.Path, c, len(got), len(want), errorDB(got, want))
			}
		}
	}
}

var toyBand = Band{Low: -0.13, High: 0.08, Skirt: 0.04}

func TestFilterKeepsItsBand(t *testing.T) {
	f := NewFilter(toyBand)
	for k, gain := range f.response {
		outside := max(toyBand.Low-frequencyOf(k, f.size), frequencyOf(k, f.size)-toyBand.High)
		if outside <= 0 && math.Abs(float64(gain)-1) > 0.01 || outside >= toyBand.Skirt && math.Abs(float64(gain)) > 0.01 ||
			outside >= 3*toyBand.Skirt && math.Abs(float64(gain)) > 3e-4 {
			t.Fatalf("gain %g at %g", gain, frequencyOf(k, f.size))
		}
	}
}

// Blocks, jobs and the flush must leave no trace: the result is one convolution.
func TestClipIsOneConvolution(t *testing.T) {
	const limit, gain, subframes = 1.3, 1.8, 23
	f := NewFilter(toyBand)
	taps := make([]complex64, 2*f.overlap+1)
	for i := range taps {
		for k, g := range f.response {
			taps[i] += complex64(cmplx.Rect(float64(g)/float64(f.size), 2*math.Pi*float64(k*(i-f.overlap))/float64(f.size)))
		}
	}
	plain := toy(simd.Portable, 4, true)
	blocks := randomBlocks(plain, subframes)
	x := made(plain, blocks, 1)
	for _, errorOnly := range []bool{false, true} {
		want := make([]complex64, len(x)+2*f.overlap)
		for n, sample := range x {
			in := sample * complex(float32(gain*(min(1, limit/cmplx.Abs(complex128(sample)))-1)), 0)
			if errorOnly {
				want[n+f.overlap] += sample
			} else {
				in += sample
			}
			for i, tap := range taps {
				want[n+i] += in * tap
			}
		}
		for _, path := range simd.All() {
			got := made(toy(path, 4, true, Clip{f, limit, gain, errorOnly}), blocks, 2)
			if len(got) != len(want) || !(errorDB(got, want) < -110) {
				t.Errorf("%v, error only %v: %d samples, want %d; error %.0f dB", path, errorOnly, len(got), len(want), errorDB(got, want))
			}
		}
	}
}

func toyWeight(frequency float64) float64 {
	if frequency > toyBand.Low && frequency < toyBand.High {
		return 0.5
	}
	return 3
}

func toyFit(band float64, steps int) Fit {
	soft := func(dst, src []complex64) {
		for i, x := range src {
			dst[i] = x / complex(float32(math.Sqrt(1+float64(vec.Norm(x))/4)), 0)
		}
	}
	inverse := func(dst, src []complex64) {
		for i, x := range src {
			dst[i] = x / complex(float32(math.Sqrt(1-float64(vec.Norm(x))/4)), 0)
		}
	}
	return NewFit(Goal{
		Weight: toyWeight, InBand: 0.5, LeastSize: 1024, Ceiling: 1.1, Steps: steps, Gain: 1,
		Amplify: soft, Mirror: soft, Predistort: inverse, Band: band, Descents: steps,
	})
}

// Where two blocks join, the signal must be as smooth as it is elsewhere.
func TestFitHasNoSeams(t *testing.T) {
	for _, path := range simd.All() {
		for _, band := range []float64{0, 0.2} {
			fit := toyFit(band, 6)
			d := toy(path, 4, true, fit)
			got, hop := made(d, randomBlocks(d, 100), 2), fit.size-2*fit.overlap
			var atJoins, joins, all float64
			for n := 4; n < len(got); n++ {
				// A fourth difference passes little but a step.
				roughness := float64(vec.Norm(got[n] - 4*got[n-1] + 6*got[n-2] - 4*got[n-3] + got[n-4]))
				if all += roughness; (n-1)%d.MaxChunk()%hop == 0 {
					atJoins, joins = atJoins+roughness, joins+1
				}
			}
			if ratio := atJoins / joins / (all / float64(len(got))); !(ratio < 1.5) {
				t.Errorf("%v, band %g: joins are %.1f times as rough as the rest", path, band, ratio)
			}
		}
	}
}

func TestThreadsAndBurstsDoNotChangeTheSamples(t *testing.T) {
	d := toy(simd.Best(), 4, true, NewFilter(toyBand), toyFit(0.2, 1), Limiter(1.1, simd.Best()))
	property.Check(t, func(t *rapid.T) {
		blocks := randomBlocks(d, 24)[:rapid.IntRange(0, 24*d.BlockBytes).Draw(t, "bytes")]
		want := made(d, blocks, 1)
		if subframes := (len(blocks) + d.BlockBytes - 1) / d.BlockBytes; len(want) != subframes*d.Samples()+2*d.Lead() {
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

func TestFaultsComeOutOfNext(t *testing.T) {
	d, broken := toy(simd.Best(), 4, true), errors.New("broken")
	p := NewPipeline(d, io.MultiReader(bytes.NewReader(randomBlocks(d, 3)), iotest.ErrReader(broken)), 2)
	defer p.Close()
	if got, err := drain(p); !errors.Is(err, broken) || len(got) != 3*d.Samples()+2*d.Lead() {
		t.Errorf("%d samples and %v from a reader that fails", len(got), err)
	}

	d.Stages = []Stage{Pointwise(func(_, _ []complex64) { panic("a fault") })}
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
