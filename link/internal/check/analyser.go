package check

import (
	"errors"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/burst"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/link/internal/input"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

const (
	// openingSamples of signal, at the fine rate, set an amplifier's drive.
	openingSamples = 1 << 22
	// A piece is long enough to be worth handing to another core, and to hold whole subframes.
	leastPiece     = 1 << 17
	pieceSubframes = 4
	// ringingSamples, at the lower of two rates, are the reach of the filter between them.
	ringingSamples = 64
	// writeSamples go to the gate at a time.
	writeSamples = 1 << 14
)

// Analyser takes samples, runs their bursts through the amplifier and the meters, and gives a
// [Snapshot] at any time. Its memory does not grow.
//
// It takes the samples, finds the bursts and receives them at a coarse rate. Only the levels, the amplifier and
// its spectrum have the scope's own, fine rate.
type Analyser struct {
	scope, coarse Scope
	interpolator  *input.Converter // from the one's rate to the other's
	options       Options
	gate          *burst.Gate

	driveLevels *pa.CCDF                   // of the whole signal, if it was read before
	driven      *pa.Amplifier              // nil until the drive is set, or if none was given
	amplify     func(dst, src []complex64) // driven, within a burst; nil between them

	input, output meters
	demodulator   *demodulator // nil if the settings are not known
	excerpt       *excerpt     // nil without a search
	off           *offMeter    // nil if off power has no limit
	silence       *pa.Spectrum
	// quietDB is the least margin to a spectral limit of what was taken for signal and then for silence, under a carrier of power 1.
	quietDB float64
	kernels vec.Kernels

	lanes      lanes
	flights    [flights]flight
	nextFlight int

	recent               history // of the samples written, from which a piece is read once it is cut
	overheard            int64   // those of them that came before the stream
	pieceSamples         int
	filled               piece // so far: its place, its silences and its memory
	filledSamples        int
	padding, finePadding []complex64
	opening              []piece // held back until the drive is set
	held                 int
	started              bool
	total                int64 // samples, silence included
	gated                int64 // those of them that the gate has passed on
	err                  error

	inBurst      bool
	burstSamples int
	opens        bool // filled is a burst's first piece
	// hush is the silence since a burst that is lingering, in case it resumes, and otherwise the last margin of silence.
	hush      int
	lingering bool
	kept      int64 // samples in pieces
	// Whether silence came before the first burst, and since the last.
	silentFirst, silentLast bool
	// The energy that is in no spectrum: that of silence, and of scraps at the recording's start.
	silentEnergy, scrapEnergy float64
}

// NewAnalyser prepares for a recording at recordingHz. The caller closes it.
func NewAnalyser(signal plan.Signal, recordingHz float64, o Options) (a *Analyser, err error) {
	if !(recordingHz >= radio.MinRateHz && recordingHz <= radio.MaxRateHz) {
		return nil, errors.New("the source's sample rate is not known")
	}
	a = &Analyser{options: o, kernels: vec.On(simd.Best()), quietDB: math.Inf(1)}
	if a.scope, err = scopeFor(signal, recordingHz, o); err != nil {
		return nil, err
	}
	if a.options.Amplifier, err = o.Amplifier.At(a.scope.RateHz, signal.LOOffsetHz); err != nil {
		return nil, err
	}
	a.coarse = a.scope.coarse()
	reachHz := (1-input.FlatShare)*recordingHz + math.Abs(signal.LOOffsetHz)
	if a.interpolator, err = input.NewInterpolator(a.RateHz(), a.scope.RateHz, reachHz); err != nil {
		return nil, err
	}
	if a.input, err = a.scope.newMeters(&a.coarse); err != nil {
		return nil, err
	}
	if a.output, err = a.scope.newMeters(&a.scope); err != nil {
		return nil, err
	}
	if a.silence, err = pa.NewSpectrum(a.RateHz(), a.coarse.spectrumSamples()); err != nil {
		return nil, err
	}
	finePiece := max(leastPiece, min(pieceSubframes*a.scope.subframeSamples(), excerptSamples/2))
	a.pieceSamples, a.finePadding = finePiece/a.scope.stride, make([]complex64, a.scope.spectrumSamples())
	if a.padding = a.finePadding[:a.coarse.spectrumSamples()]; a.scope.terminal() && !a.scope.Narrow {
		if a.off, err = newOffMeter(&a.coarse); err != nil {
			return nil, err
		}
	}
	if o.LeastOBO {
		a.excerpt = newExcerpt(&a.scope)
	}
	if !o.ChannelOnly {
		if a.demodulator, err = newDemodulator(&a.scope, finePiece, a.excerpt); err != nil {
			return nil, err
		}
	}
	a.forget()
	a.gate = a.coarse.newGate(a)
	a.recent.size = a.pieceSamples + bridgeMargins*a.coarse.marginSamples() + a.gate.Lag() + writeSamples + 2*ringingSamples
	return a, nil
}

// RateHz is the rate at which Write takes the samples, centred on the carrier.
func (a *Analyser) RateHz() float64 { return a.coarse.RateHz }

// Write takes the next samples. A fault may be reported a few calls later.
func (a *Analyser) Write(samples []complex64) error {
	for part := range slices.Chunk(samples, writeSamples) {
		a.total += int64(len(part))
		a.recent.write(part)
		a.gate.Write(part)
	}
	return a.err
}

// overhear takes samples from just before the stream or just after it, so that its ends do not ring.
func (a *Analyser) overhear(samples []complex64) {
	if a.total == 0 {
		a.overheard += int64(len(samples))
	} else {
		samples = samples[:min(int64(len(samples)), max(a.overheard+a.total+ringingSamples-a.recent.length, 0))]
	}
	for part := range slices.Chunk(samples, writeSamples) {
		a.recent.write(part)
	}
}

// interpolated gives a piece at the fine rate, in parts, with their places.
func (a *Analyser) interpolated(p piece) parts {
	return a.interpolator.Parts(p.around, a.scope.stride*ringingSamples, a.scope.stride*len(p.samples))
}

// signalSamples and signalEnergy are those of the bursts, at the coarse rate.
func (a *Analyser) signalSamples() float64 {
	return float64(a.input.levels.Samples()) / float64(a.scope.stride)
}
func (a *Analyser) signalEnergy() float64 { return a.input.levels.MeanPower() * a.signalSamples() }

// Flush ends the stream, and measures what was still held back.
func (a *Analyser) Flush() error {
	a.gate.Close()
	if a.endLingering(); a.off != nil {
		a.off.end(false)
	}
	if a.held > 0 {
		a.start()
	}
	if a.landAll(); a.err == nil && a.input.levels.Samples() == 0 {
		return errSilent
	}
	return a.err
}

// Close ends a receiver that was left in mid-burst.
func (a *Analyser) Close() {
	a.landAll()
	a.demodulator.stop()
}

// Restart implements [burst.Listener].
func (a *Analyser) Restart() {
	a.landAll()
	for _, p := range append(a.opening, a.cut()) {
		fine := p.finer(a.scope.stride, nil, nil, nil)
		for at, part := range a.interpolated(p) {
			fine.count(a.input.levels, part, at)
		}
		p.writeTo(a.input.spectrum, p.samples)
	}
	if a.silentEnergy += a.signalEnergy(); a.off != nil {
		a.off.writeWhole(a.input.spectrum, a.signalSamples())
	}
	a.silentFirst, a.quietDB = true, min(a.quietDB, a.scope.quietDB(a.input.spectrum))
	a.forget()
}

// forget drops all that was taken for signal.
func (a *Analyser) forget() {
	a.landAll()
	a.input.reset()
	a.output.reset()
	if a.demodulator != nil {
		a.demodulator.reset()
	}
	if a.excerpt != nil {
		a.excerpt.reset()
	}
	a.amplify, a.inBurst, a.burstSamples, a.scrapEnergy = nil, false, 0, 0
	a.hush, a.lingering, a.kept, a.filledSamples = 0, false, 0, 0
	a.filled, a.opening, a.held, a.driven, a.started = piece{around: a.filled.around}, nil, 0, nil, a.options.Amplifier == nil
}

func (a *Analyser) fineSamples(pieces ...piece) (stretches [][]complex64) {
	for _, p := range pieces {
		fine := make([]complex64, a.scope.stride*len(p.samples))
		a.interpolator.Fill(fine, p.around, a.scope.stride*ringingSamples)
		stretches = append(stretches, fine)
	}
	return stretches
}

// start sets the drive, and measures the opening that waited for it.
func (a *Analyser) start() {
	opening, levels := a.opening, a.driveLevels
	a.opening, a.held, a.started = nil, 0, true
	if levels == nil {
		levels = pa.NewCCDF(0)
		for _, p := range opening {
			p.count(levels, p.samples, 0)
		}
	}
	if o := a.options; o.OBODB != nil {
		if a.driven, a.err = o.Amplifier.AtOBO(levels, *o.OBODB); a.err == nil && !a.driven.Static() {
			a.driven = a.driven.Trimmed(a.scope.RateHz, a.fineSamples(opening...)...)
		}
	} else if o.IBODB != nil {
		a.driven, a.err = o.Amplifier.AtIBO(levels, *o.IBODB)
	} else if !o.LeastOBO {
		a.driven = o.Amplifier
	}
	if a.err == nil && a.demodulator != nil {
		a.err = a.demodulator.chooseFeed(opening, a.options.Amplifier, a.driven, levels, a.options.DesignOBODB)
	}
	if a.err == nil && a.demodulator != nil && a.driven != nil && !a.driven.Static() {
		a.demodulator.delay = delayOf(&a.scope, a.driven, a.fineSamples(longest(opening))[0])
	}
	for _, p := range opening {
		a.measure(p)
	}
}
