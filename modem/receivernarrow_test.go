package modem

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/radio/channel"
)

// checkFewSubcarriers loops back every count of subcarriers up to most, at a multiple of its nominal rate.
func checkFewSubcarriers(t *testing.T, most int, spacingHz, oversample float64) {
	t.Helper()
	p := frame.Default()
	p.Profile, p.SpacingHz, p.MCS = frame.Custom, spacingHz, 10
	for p.Subcarriers = frame.MinSubcarriers; p.Subcarriers <= most; p.Subcarriers++ {
		t.Run(fmt.Sprintf("%d of %g Hz at %gx", p.Subcarriers, spacingHz, oversample), func(t *testing.T) {
			transmit(t, p, unshaped(), TransmitOptions{RateHz: oversample * must(p.Grid()).RateHz()}, 2, 1).wantAll()
		})
	}
}

func TestReceiverOnFewSubcarriers(t *testing.T) {
	t.Parallel()
	checkFewSubcarriers(t, 12, 15e3, 4)
	checkFewSubcarriers(t, 7, 1e3, 4)
}

func TestSweepReceiverFewSubcarriers(t *testing.T) {
	testenv.Sweep(t)
	for _, spacingHz := range []float64{1e3, 3750, 15e3, 120e3} {
		for _, oversample := range []float64{1, 1.5, 4} {
			checkFewSubcarriers(t, 40, spacingHz, oversample)
		}
	}
}

// station is a narrow signal whose range of CFO holds its neighbours, one pitch away.
type station struct {
	params          frame.Params
	rateHz, pitchHz float64
}

func stations() []station {
	narrow, oneRB := uplink(0.2, 16), uplink(1.4, 10)
	narrow.Profile, oneRB.RBStart, oneRB.RBCount = frame.Narrow, 2, 1
	return []station{{narrow, 800e3, 200e3}, {oneRB, 1.92e6, 180e3}}
}

func (s station) transmit(t *testing.T, subframes int, seed byte) *transmission {
	t.Helper()
	return transmit(t, s.params, DefaultMethod(), TransmitOptions{RateHz: s.rateHz}, subframes, seed)
}

// subframes is a time in samples.
func (s station) subframes(count float64) int {
	g := must(s.params.Grid())
	return int(count * float64(g.SubframeSamples()) * s.rateHz / g.RateHz())
}

// beside is own, so many subframes late, with noise and a neighbour that has the same settings.
func (s station) beside(own *transmission, late float64, neighbour *transmission) *transmission {
	a, other := own.with(make([]complex64, s.subframes(late)), own.samples), neighbour.shifted(s.pitchHz).samples
	a.samples = append(a.samples, make([]complex64, max(0, len(other)-len(a.samples)))...)
	for n, x := range other {
		a.samples[n] += x
	}
	return a.overAir(2e3)
}

func TestReceiverPrefersItsOwnChannel(t *testing.T) {
	t.Parallel()
	for _, s := range stations() {
		own, neighbour := s.transmit(t, 6, 1), s.transmit(t, 28, 2)
		for _, late := range []float64{1.1, 20.4} {
			s.beside(own, late, neighbour).checkAll("%g subframes after a neighbour", late)
		}
		clear(own.samples[s.subframes(1):s.subframes(4)])
		if good := own.good(s.beside(own, 0, neighbour).receive()); !slices.Equal(good, []int{0, 4, 5}) {
			t.Errorf("%s, a fade beside a neighbour: good %v", s.params.Profile, good)
		}
	}
}

func TestReceiverLeavesANeighbourWhileItsOwnBlocksAreBad(t *testing.T) {
	t.Parallel()
	s := stations()[0]
	neighbour := s.transmit(t, 8, 2)
	s.params.MCS++
	a := s.beside(s.transmit(t, 6, 1), 1.1, neighbour)
	a.params = neighbour.params
	if got := a.receive(); len(got) != 6 || len(a.good(got)) > 0 {
		t.Errorf("%d of 6 blocks found, good %v", len(got), a.good(got))
	}
}

func TestReceiverTakesALoneSignalAtAnAmbiguousCFO(t *testing.T) {
	t.Parallel()
	for _, s := range stations() {
		s.transmit(t, 1, 1).shifted(200e3).checkAll("one subframe and no noise")
		a := s.transmit(t, 40, 1).overAir(-250e3)
		if want := a.checkAll("more than the history"); !reflect.DeepEqual(a.receive(997, 13), want) {
			t.Errorf("%s: the reports depend on how the writes are cut", s.params.Profile)
		}
	}
}

func TestReceiverMovesHome(t *testing.T) {
	t.Parallel()
	s := stations()[0]
	own := s.transmit(t, 16, 1)
	for neighbours, mostLost := range map[int]int{34: 0, 60: homeInterval + 3} {
		a := s.beside(own, 36.3, s.transmit(t, neighbours, 2))
		got := a.receive()
		good := a.good(got)
		home := good[max(0, slices.IndexFunc(good, func(place int) bool { return place >= 0 })):]
		if good[0] != -1 || home[0] > mostLost || len(home) != 16-home[0] || !slices.IsSorted(home) {
			t.Errorf("after a neighbour of %d subframes: good %v", neighbours, good)
		}
		if !reflect.DeepEqual(a.receive(997, 13), got) {
			t.Error("the reports depend on how the writes are cut")
		}
	}
}

func TestReceiverAwayAndUnderAToneDoesNotAllocate(t *testing.T) {
	a := stations()[0].transmit(t, 36, 1)
	a = a.plusTone(30e3, a.rms()).overAir(200e3)
	var good int
	var receivers []*Receiver
	for range 2 { // AllocsPerRun leaves out its first run
		receivers = append(receivers, must(NewReceiver(a.params, a.method, a.options, func(s Subframe) error {
			if s.OK {
				good++
			}
			return nil
		})))
	}
	allocations := testing.AllocsPerRun(1, func() {
		_ = receivers[0].Write(a.samples)
		receivers = receivers[1:]
	})
	if allocations > 0 || good < 2*35 {
		t.Errorf("%g allocations; %d good blocks in two runs of 36", allocations, good)
	}
}

// A lone signal anywhere in the range, with little noise or none, must not be held back by its own aliases.
func TestSweepReceiverAmbiguousCFO(t *testing.T) {
	testenv.Sweep(t)
	random := rand.New(rand.NewPCG(1, 2))
	for _, s := range stations() {
		for _, subframes := range []int{2, 45} {
			a := s.transmit(t, subframes, 1)
			for hz := -250e3; hz <= 250e3; hz += 10e3 {
				a.shifted(hz).checkAll("a CFO of %g Hz", hz)
				c := channel.Config{SNRDB: new(15 + 40*random.Float64()), CFOHz: hz + 5e3*random.Float64()*math.Copysign(1, -hz), ClockPPM: hz / 5.8e3, DelaySamples: 777.3}
				a.through(c).checkAll("an SNR of %.0f dB and a CFO of %.0f Hz", *c.SNRDB, c.CFOHz)
			}
		}
	}
}
