package study

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study/work"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/dsp/fft"
	"github.com/lowcrest/lowcrest/internal/dsp/noise"
	"github.com/lowcrest/lowcrest/internal/dsp/residual"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/radio/channel"
)

// idealCSI is the channel state information that an ideal receiver is given about a transmitter and its amplifier.
type idealCSI struct {
	gain       complex64 // of a data resource element
	distortion float64   // the power in one that the gain does not explain

	// probe is a steady tone on each subcarrier, as long as a subframe and its margins.
	// Sent through the same channel as the signal, it shows the channel's gain on every cell.
	probe []complex64
	// unprobe turns the probe's cells into gain.
	unprobe []complex64
}

func (a output) newIdealReceiver() (*modem.IdealReceiver, error) {
	return modem.NewIdealReceiver(a.config.Params, a.config.Method, a.oversample)
}

func (a output) measureCSI() (*idealCSI, error) {
	rx, err := a.newIdealReceiver()
	if err != nil {
		return nil, err
	}
	kernels, g := vec.On(simd.Best()), a.grid
	got, sent, bins := make([]complex64, rx.Cells()), make([]complex64, rx.Cells()), rx.Cells()/g.Symbols()
	var sums residual.Sums
	for i, block := range a.blocks {
		rx.Analyse(got, a.cut(i, 1).core())
		rx.Expect(sent, block, (a.first+i)%g.Period)
		for symbol := range g.Symbols() {
			if got, sent := got[symbol*bins:][:bins], sent[symbol*bins:][:bins]; symbol%len(g.Prefixes) != g.ReferenceSymbol {
				sums.Add(residual.Of(kernels, got, sent))
			}
		}
	}
	gain := sums.Gain()
	k := &idealCSI{gain: complex64(gain), probe: a.newProbe(), unprobe: got}
	k.distortion = max(sums.Energy(gain), 0) / float64(len(a.blocks)*g.DataSymbols()*bins)
	rx.Analyse(k.unprobe, k.probe[a.margin:])
	for i, cell := range k.unprobe {
		k.unprobe[i] = k.gain / cell
	}
	return k, nil
}

func (a output) newProbe() []complex64 {
	g, random := a.grid, work.Random(0)
	tones := make([]complex64, g.Carriers)
	for i := range tones {
		tones[i] = complex64(cmplx.Rect(1, 2*math.Pi*random.Float64()))
	}
	size := a.oversample * g.FFTSize
	probe := make([]complex64, a.length+2*a.margin)
	fft.NewSynthesiser(fft.Band{Points: size, FirstBin: g.FirstBin, Bins: g.Carriers, HalfShift: g.HalfShift, Gain: 1}, simd.Best()).Inverse(probe[:size], tones)
	for i := size; i < len(probe); i++ {
		if probe[i] = probe[i-size]; g.HalfShift {
			probe[i] = -probe[i]
		}
	}
	return probe
}

// receiveIdeally returns a tally for each subframe at each SNR, which is as for receive. Each
// subframe meets a channel of its own, and has the same channel and noise at every SNR.
func (a output) receiveIdeally(k *idealCSI, impairments channel.Config, snrsDB []float64) ([][]tally, error) {
	rx, err := a.newIdealReceiver()
	if err != nil {
		return nil, err
	}
	faded := impairments.Fading != ""
	impaired := faded || impairments.DC != 0 || impairments.IQGainDB != 0 || impairments.IQPhaseDeg != 0
	if impairments, err = a.config.Channel(impairments); err != nil {
		return nil, err
	}
	start := a.margin
	if faded && impairments.Fading != channel.Flat && impairments.Fading != channel.Notch {
		start += a.oversample * a.grid.EVMWindow / 2 // late windows leave the most prefix for echoes
	}
	pass := func(cells, samples []complex64, through channel.Config) (err error) {
		if samples, err = channel.Apply(through, a.rateHz(), samples); err == nil {
			rx.Analyse(cells, samples[start:])
		}
		return err
	}

	kernels, source, seed := vec.On(simd.Best()), noise.New(impairments.Seed, 1), impairments.Seed
	cells, noisy, unit := make([]complex64, rx.Cells()), make([]complex64, rx.Cells()), make([]complex64, rx.Cells())
	gains, block := slices.Repeat([]complex64{k.gain}, rx.Cells()), make([]byte, len(a.blocks[0]))
	tallies := make([][]tally, len(snrsDB))
	for i, sent := range a.blocks {
		impairments.Seed = work.Seed(seed, i)
		if !impaired {
			rx.Analyse(cells, a.cut(i, 1).core())
		} else if err := pass(cells, a.cut(i, 1).samples, impairments); err != nil {
			return nil, err
		}
		if faded {
			fading := impairments
			fading.DC, fading.IQGainDB, fading.IQPhaseDeg = 0, 0, 0
			if err := pass(gains, k.probe, fading); err != nil {
				return nil, err
			}
			kernels.Mul(gains, gains, k.unprobe)
		}
		distortion := k.distortion * meanPower(gains) / float64(vec.Norm(k.gain))
		clear(unit)
		source.Add(unit) // white noise is as white on the cells as on the samples
		for at, snrDB := range snrsDB {
			variance := a.power / float64(a.grid.Carriers) / decibel.ToPower(snrDB)
			kernels.AddScaled(noisy, cells, unit, float32(math.Sqrt(variance)))
			ok := rx.Decode(block, noisy, gains, float32(variance+distortion), (a.first+i)%a.grid.Period)
			tallies[at] = append(tallies[at], score(block, sent, ok))
		}
	}
	return tallies, nil
}
