package modem

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/testenv"
	"github.com/lowcrest/lowcrest/radio/channel"
)

// sweep runs check on a few subframes of each common setup, at 16QAM and at 64QAM.
func sweep(t *testing.T, check func(a *transmission, random *rand.Rand)) {
	t.Helper()
	testenv.Sweep(t)
	random := rand.New(rand.NewPCG(1, 2))
	for _, s := range []setup{
		{mhz: 1.4, rateHz: 1.92e6}, {mhz: 1.4, rateHz: 2.4e6}, {mhz: 1.4, rateHz: 8e6}, {mhz: 3, rateHz: 3.84e6}, {mhz: 3, rateHz: 10e6},
		{mhz: 5, rateHz: 7.68e6}, {mhz: 5, rateHz: 15.36e6}, {mhz: 5, rateHz: 30.72e6}, {mhz: 10, rateHz: 20e6}, {mhz: 20, rateHz: 30.72e6},
	} {
		for _, s.mcs = range []int{top16QAM, top64QAM} {
			check(s.transmit(t, 3), random)
		}
	}
}

func eitherWay(random *rand.Rand, x float64) float64 { return x * float64(2*random.IntN(2)-1) }

func TestSweepReceiverTones(t *testing.T) {
	sweep(t, func(a *transmission, random *rand.Rand) {
		g, cfoHz := must(a.params.Grid()), eitherWay(random, 21e3)
		edgeHz, amplitude := g.ChannelHz/2, a.rms()*decibel.ToAmplitude(30)
		a = a.overAir(cfoHz)
		try := func(hz float64) {
			if math.Abs(hz) <= a.options.RateHz/2 {
				a.plusTone(hz, amplitude).checkAll("a CFO of %g Hz and a tone at %.0f Hz", cfoHz, hz)
			}
		}
		for beyondHz := 0.0; beyondHz < a.options.RateHz/2; beyondHz = 1.5*beyondHz + 3700 {
			try(edgeHz + beyondHz)
			try(-edgeHz - beyondHz)
		}
		for step := -5.0; step <= 5; step++ { // these alias into the allocation at the nominal rate
			try(eitherWay(random, g.RateHz()+g.ReachHz()*step/5))
		}
	})
}

func TestSweepReceiverNeighbours(t *testing.T) {
	sweep(t, func(a *transmission, _ *rand.Rand) {
		spacingHz := must(a.params.Grid()).ChannelHz
		for _, hz := range []float64{-2 * spacingHz, -spacingHz, spacingHz, 2 * spacingHz} {
			for _, cfoHz := range []float64{0, 21e3, -50e3} {
				if math.Abs(hz)+spacingHz/2 <= a.options.RateHz/2 {
					a.overAir(cfoHz).plusNeighbour(hz, a.rms()*decibel.ToAmplitude(40)).checkAll("a CFO of %g Hz and a neighbour at %g Hz", cfoHz, hz)
				}
			}
		}
	})
}

func TestSweepReceiverLeaks(t *testing.T) {
	sweep(t, func(a *transmission, random *rand.Rand) {
		a = a.plusTone(0, a.rms())
		for hz := 0.0; hz < 250e3; hz = 1.6*hz + 17 {
			c := channel.Config{Seed: random.Uint64(), SNRDB: new(33.0), CFOHz: eitherWay(random, hz), DC: 0.3 * float64(random.IntN(2)), DelaySamples: 777.3}
			a.through(c).checkAll("a leak at %.0f Hz and a DC offset of %g", c.CFOHz, c.DC)
		}
	})
}

func TestSweepReceiverLeaksAnywhere(t *testing.T) {
	sweep(t, func(a *transmission, random *rand.Rand) {
		for hz := 50.0; hz < must(a.params.Grid()).ChannelHz/2; hz *= 1.7 {
			leakHz, cfoHz := eitherWay(random, hz), eitherWay(random, 21e3)
			if random.IntN(2) == 0 && hz < 200e3 { // the leak is near the DC offset
				cfoHz = eitherWay(random, 1500*random.Float64()) - leakHz
			}
			c := channel.Config{Seed: random.Uint64(), SNRDB: new(33.0), CFOHz: cfoHz, DC: 0.3 * float64(random.IntN(2)), DelaySamples: 777.3}
			leakDB := -20 * float64(random.IntN(2)) * random.Float64()
			a.plusTone(leakHz, a.rms()*decibel.ToAmplitude(leakDB)).through(c).
				checkAll("a leak of %.0f dB at %.0f Hz, a CFO of %.0f Hz and a DC offset of %g", leakDB, leakHz, cfoHz, c.DC)
		}
	})
}

func TestSweepReceiverDrops(t *testing.T) {
	sweep(t, func(a *transmission, random *rand.Rand) {
		a = transmit(t, a.params, a.method, TransmitOptions{RateHz: a.options.RateHz}, 10, 1).overAir(eitherWay(random, 21e3))
		for range 4 {
			a.checkOneValueDropped(len(a.samples)/5 + random.IntN(len(a.samples)/5))
		}
	})
}

func TestSweepReceiverCFO(t *testing.T) {
	sweep(t, func(a *transmission, _ *rand.Rand) {
		const steps = 23
		for step := range steps + 1 {
			hz := 250e3 * (2*float64(step)/steps - 1)
			a.through(channel.Config{SNRDB: new(30.0), CFOHz: hz, ClockPPM: hz / 5.8e3, DelaySamples: 777.3}).checkAll("a CFO of %.0f Hz", hz)
		}
	})
}

func TestSweepReceiverImbalance(t *testing.T) {
	sweep(t, func(a *transmission, random *rand.Rand) {
		for _, cfoHz := range []float64{0, 30, 300, -3e3, 7.5e3, -21e3, 250e3} {
			a.checkImbalances(cfoHz, eitherWay(random, 1.5), eitherWay(random, 8))
		}
	})
}

func TestSweepReceiverMCS(t *testing.T) {
	sweep(t, func(a *transmission, random *rand.Rand) {
		list := random.Perm(frame.MaxMCS + 1)
		changingMCS(t, a.params, TransmitOptions{RateHz: a.options.RateHz}, list...).overAir(eitherWay(random, 21e3)).checkAll("sent at %v", list)
	})
}

// Each impairment is raised until a block is lost, on either side or with either sign. -v shows the levels in docs/receiver.md.
func TestSweepReceiverLimits(t *testing.T) {
	testenv.Sweep(t)
	for _, s := range []setup{{1.4, 4.8e6, top16QAM}, {1.4, 4.8e6, top64QAM}, {5, 15.36e6, top16QAM}, {5, 15.36e6, top64QAM}} {
		sent := s.transmit(t, 20)
		g, received := must(sent.params.Grid()), sent.overAir(21e3)
		above := func(dB float64) float64 { return sent.rms() * decibel.ToAmplitude(dB) }
		const degreesPerDB = 8 / 1.5
		for _, c := range []struct {
			name                    string
			leastDB, stepDB, mostDB float64
			impair                  func(dB, sign float64) *transmission
		}{
			{"a tone at the edge", 30, 5, 80, func(dB, sign float64) *transmission { return received.plusTone(sign*g.ChannelHz/2, above(dB)) }},
			{"a tone that aliases", 30, 5, 80, func(dB, sign float64) *transmission {
				return received.plusTone(sign*(g.RateHz()-g.ReachHz()+30e3), above(dB))
			}},
			{"a neighbour", 40, 5, 80, func(dB, sign float64) *transmission { return received.plusNeighbour(sign*g.ChannelHz, above(dB)) }},
			{"a leak", 0, 5, 40, func(dB, sign float64) *transmission {
				snrDB := 30 + decibel.FromPower(1+decibel.ToPower(dB)) // the channel counts the leak as signal
				return sent.plusTone(0, above(dB)).through(channel.Config{SNRDB: &snrDB, CFOHz: sign * 21e3, DelaySamples: 777.3})
			}},
			{"the receiver's imbalance", 1.5, 0.5, 6, func(dB, sign float64) *transmission { return received.imbalanced(dB, sign*dB*degreesPerDB) }},
			{"the sender's imbalance", 1.5, 0.5, 6, func(dB, sign float64) *transmission { return sent.imbalanced(dB, sign*dB*degreesPerDB).overAir(21e3) }},
		} {
			whole := func(a *transmission) bool { return len(a.good(a.receive())) == len(a.blocks) }
			dB := c.leastDB
			for dB <= c.mostDB && whole(c.impair(dB, 1)) && whole(c.impair(dB, -1)) {
				dB += c.stepDB
			}
			if t.Logf("%+v bears %s of %g dB", s, c.name, dB-c.stepDB); dB == c.leastDB {
				t.Errorf("%+v: want %s of %g dB", s, c.name, c.leastDB)
			}
		}
	}
}
