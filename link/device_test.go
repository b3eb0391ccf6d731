package link_test

import (
	"errors"
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
	"github.com/lowcrest/lowcrest/radio/channel"
)

// bench is a filter and then Rapp's formula, with 20 dB of gain and saturation at 3.
type bench struct {
	taps  []complex128 // a sample apart at 7.68 MS/s
	delay int          // ahead of them, in the same unit
	fault bool         // gives NaN for a sudden step, which no steady tone shows
}

func (b bench) Memory(rateHz float64) int { return (b.delay + len(b.taps) - 1) * int(rateHz/7.68e6) }

func (b bench) Start(rateHz float64) func([]complex64) {
	line, spacing, now := make([]complex64, 1<<bits.Len(uint(b.Memory(rateHz)))), int(rateHz/7.68e6), 0
	past := func(samples int) complex128 { return complex128(line[(now-samples)&(len(line)-1)]) }
	return func(samples []complex64) {
		for i, sample := range samples {
			now++
			line[now&(len(line)-1)] = sample
			var x complex128
			for k, tap := range b.taps {
				if tap != 0 {
					x += 10.0 / 3 * tap * past((b.delay+k)*spacing)
				}
			}
			power := real(x)*real(x) + imag(x)*imag(x)
			if samples[i] = complex64(x * complex(3/math.Cbrt(math.Sqrt(1+power*power*power)), 0)); b.fault && past(0) != past(1) {
				samples[i] = complex64(cmplx.NaN())
			}
		}
	}
}

// uneven delays by 6 samples, which is more than the EVM window has to spare at 1.4 MHz, and droops.
var uneven = bench{taps: []complex128{0, 0, 0, 0.25, 0, 0, 0.5, 0, 0, 0.25}}

func TestAnOwnAmplifierGivesWhatItsFormulaDoes(t *testing.T) {
	k := newTake(t, 10, narrowest)
	want := k.check(link.CheckOptions{Amplifier: rapp3, OBODB: new(2.5)})
	got := k.check(link.CheckOptions{Amplifier: &pa.Model{Device: bench{taps: []complex128{1}}}, OBODB: new(2.5)})
	wantFigure(t, "IBO", got.IBODB, want.IBODB, 0.01)
	wantFigure(t, "ACLR", got.ACLRDB, want.ACLRDB, 0.02)
	wantFigure(t, "EVM", got.EVMPercent, want.EVMPercent, 0.02)
	wantFigure(t, "efficiency", got.Efficiency.ClassBPercent, want.Efficiency.ClassBPercent, 0.05)
}

// through runs a take through the amplifier itself, at an input back-off, and returns the output back-off too.
func (b bench) through(k take, iboDB float64) (take, float64) {
	power := func(samples []complex64) (sum float64) {
		for _, x := range samples {
			sum += math.Pow(cmplx.Abs(complex128(x)), 2)
		}
		return sum / float64(len(samples))
	}
	k = k.impaired(channel.Config{RateHz: 4 * k.rateHz})
	k.rateHz *= 4
	k = k.scaled(complex(float32(0.3*math.Pow(10, -iboDB/20)/math.Sqrt(power(k.samples))), 0))
	b.Start(k.rateHz)(k.samples)
	return k, -10 * math.Log10(power(k.samples)/9)
}

func TestCheckAndTheChannelRunAnAmplifiersMemory(t *testing.T) {
	longCheck(t)
	k, model := newTake(t, 12, narrowest), pa.Model{Device: uneven} // longer than one of Check's pieces
	got := k.check(link.CheckOptions{Amplifier: &model, OBODB: new(3.0)})
	output, oboDB := uneven.through(k, got.IBODB)
	want := output.check(link.CheckOptions{})
	wantFigure(t, "the back-off reached", oboDB, 3, 0.03)
	wantFigure(t, "the back-off reported", got.OBODB, 3, 0.02)
	wantFigure(t, "ACLR", got.ACLRDB, want.ACLRDB, 0.05)
	wantFigure(t, "EVM", got.EVMPercent, want.EVMPercent, 0.05)
	if static := k.check(link.CheckOptions{Amplifier: rapp3, OBODB: new(3.0)}); math.Abs(static.IBODB-got.IBODB) < 0.5 {
		t.Errorf("the memory makes no difference: an IBO of %.2f dB, and %.2f without it", got.IBODB, static.IBODB)
	}

	simulated := k.impaired(channel.Config{Drive: link.Drive(model, new(3.0), nil), NominalRateHz: k.rateHz / 4}).check(link.CheckOptions{})
	wantFigure(t, "the channel's power", simulated.PowerDBFS, -3, 0.03)
	wantFigure(t, "the channel's ACLR", simulated.ACLRDB, want.ACLRDB, 0.1)
}

func TestAFitHoldsThroughAnOwnAmplifierWithMemory(t *testing.T) {
	longCheck(t)
	device := bench{taps: []complex128{0, 0, 0, 0, 0, 0.05, 0.9, 0.05}}
	signal, err := link.NewSignal(t.Context(), func() link.Config {
		c := link.DefaultConfig()
		c.BandwidthMHz, c.Peak, c.Fit = 1.4, modem.PeakFit, &link.Fit{Amplifier: pa.Model{Device: device}, BandHz: 1.5e6}
		c.Rounds = 2
		return c
	}(), nil, link.SignalOptions{Duration: 20 * time.Millisecond})
	if err != nil {
		t.Fatal(err)
	}
	defer signal.Close()
	var sent radio.Buffer
	if _, err := signal.Send(&sent, nil); err != nil {
		t.Fatal(err)
	}
	k := take{t, signal.Config(), signal.Info().RateHz, sent.Samples}
	fit := k.cfg.Fit
	output, oboDB := device.through(k, fit.IBODB)
	wantFigure(t, "the back-off", oboDB, fit.OBODB, 0.05)
	if r := output.check(link.CheckOptions{AsItIs: true}); !r.Pass || len(r.NotMeasured()) > 0 || fit.OBODB > 2 {
		t.Errorf("at %.2f dB, through the amplifier itself: %+v", fit.OBODB, r.Figures)
	}
	if r := k.check(link.CheckOptions{}); r.Verdict != link.Pass || r.Notes != nil {
		t.Errorf("through Check: %+v, %q", r.Figures, r.Notes)
	}

	// A recording cannot hold the amplifier, and says so.
	if k.cfg, err = link.ConfigOf(signal.Info()); err != nil {
		t.Fatal(err)
	}
	wantNote(t, k.check(link.CheckOptions{}), "leave out its memory")
}

func TestAnAmplifiersDelayIsNoError(t *testing.T) {
	longCheck(t)
	k := newTake(t, 6, narrowest)
	want := k.check(link.CheckOptions{Amplifier: rapp3, OBODB: new(4.0)})
	for _, delay := range []int{48, 700} { // more than a prefix, and more than a symbol
		late := &pa.Model{Device: bench{taps: []complex128{1}, delay: delay}}
		wantFigure(t, "EVM", k.check(link.CheckOptions{Amplifier: late, OBODB: new(4.0)}).EVMPercent, want.EVMPercent, 0.2)
	}
}

func TestAnAmplifierThatGivesNaNNeverPasses(t *testing.T) {
	k, model := newTake(t, 2, narrowest), pa.Model{Device: bench{taps: []complex128{1, 0}, fault: true}}
	_, checkErr := link.Check(t.Context(), k.cfg, k.source(), link.CheckOptions{Amplifier: &model, OBODB: new(3.0)})
	_, leastErr := link.Check(t.Context(), k.cfg, k.source(), link.CheckOptions{Amplifier: &model, LeastOBO: true})
	k.cfg.Peak, k.cfg.Fit = modem.PeakFit, &link.Fit{Amplifier: model}
	_, fitErr := link.NewSignal(t.Context(), k.cfg, nil, link.SignalOptions{})
	if errs := []error{checkErr, leastErr, fitErr}; slices.ContainsFunc(errs, func(err error) bool { return !errors.Is(err, check.ErrNotFinite) }) {
		t.Errorf("the errors are %v", errs)
	}
}
