package check

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/nco"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
	"github.com/lowcrest/lowcrest/link/internal/input"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/modem"
)

// A Sampler sends the same blocks again and again, and gives them as an amplifier
// would get them: through the output rate, and back up.
type Sampler struct {
	scope     Scope
	threads   int
	subframes int
	blocks    []byte

	ideal         []complex64 // resource elements
	sent, shifted []complex64
	last          *Judge // whose meters the next one takes
	// Of what was last sent:
	rateHz, offsetHz, leadSamples float64
}

// JudgedSubframes is enough to tell an EVM to 1 %, if memory and time allow.
func (s *Scope) JudgedSubframes() int {
	const points, samples, most = 200_000, 2_500_000, 100
	return max(1, min(points/s.Signal.Points(), samples/s.subframeSamples(), most))
}

// RandomBlocks are the same at every call. For SRS and PRACH they are as many as a Sampler needs.
func RandomBlocks(signal plan.Signal, subframes int) []byte {
	blocks := make([]byte, signal.TypicalSubframes(subframes)*signal.Layout.BlockBytes)
	_, _ = rand.NewChaCha8([32]byte{}).Read(blocks) // it cannot fail
	return blocks
}

// NewSampler sends one or more whole blocks as the scope's signal, or as a typical stretch of one that has an SRS.
func NewSampler(scope Scope, blocks []byte, threads int) (*Sampler, error) {
	scope.leakless, scope.Signal = true, scope.Signal.Typical()
	signal := scope.Signal
	s := &Sampler{scope: scope, threads: threads, blocks: blocks, subframes: len(blocks) / signal.Layout.BlockBytes}
	s.scope.surplusDB = signal.SurplusDB(s.subframes)
	const oversample = 2 // holds any waveform's skirts
	analyser, err := modem.NewAnalyser(signal.Params, signal.Method, oversample)
	if err != nil {
		return nil, err
	}
	clean, err := s.send(signal.Method.Ideal(signal.Params), modem.TransmitOptions{RateHz: oversample * signal.Grid.RateHz(), Threads: threads})
	if err != nil {
		return nil, err
	}
	s.ideal = analyser.Elements(clean[int(math.Round(s.leadSamples)):])
	return s, nil
}

// Subframes is the length of what is sent.
func (s *Sampler) Subframes() int { return s.subframes }

// Duty is the share of what is sent in which the signal is on.
func (s *Sampler) Duty() float64 { return s.scope.Signal.Duty(s.subframes) }

// Send makes the burst as it would be written. signal differs from the scope's only in how its peaks are
// reduced. The caller may round the samples as a sink would, and then asks for their Judge.
func (s *Sampler) Send(signal plan.Signal) ([]complex64, error) {
	o := signal.TransmitOptions(s.threads)
	if signal.FarBelow(signal.OutputHz()) {
		// A radio's rate may be a thousand times the channel's. A lower one that leaves the signal the same room
		// makes the same signal, in bounded memory, and only overstates the density of the rounding.
		o.RateHz, o.OffsetHz = min(signal.OutputHz()-2*math.Abs(o.OffsetHz), AmplifierOversample*signal.Grid.RateHz()), 0
	}
	return s.send(signal.Method, o)
}

func (s *Sampler) send(m modem.Method, o modem.TransmitOptions) ([]complex64, error) {
	tx, err := modem.NewTransmitter(s.scope.Signal.Params, m, bytes.NewReader(s.blocks), o)
	if err != nil {
		return nil, err
	}
	defer tx.Close()
	s.rateHz, s.offsetHz, s.leadSamples = tx.RateHz(), o.OffsetHz, tx.LeadSamples()
	s.sent = slices.Grow(s.sent[:0], int(tx.Samples(int64(s.subframes))))
	for {
		chunk, err := tx.Next()
		if errors.Is(err, io.EOF) {
			return s.sent, nil
		} else if err != nil {
			return nil, err
		}
		s.sent = append(s.sent, chunk...)
	}
}

// Judge returns a judge of what was last sent, at no less than so many times the nominal rate, which is the same at every
// call. It lasts until the next Send. The samples hold nothing further from the carrier than reachHz, which may be +Inf.
func (s *Sampler) Judge(oversample int, reachHz float64) (*Judge, error) {
	scope := s.scope.Oversampled(oversample)
	converter, err := input.NewInterpolator(s.rateHz, scope.RateHz, reachHz+math.Abs(s.offsetHz))
	if err == nil && !measurable(vec.On(simd.Best()).Energy(s.sent)) {
		err = errSilent
	}
	if err == nil && s.last == nil {
		s.last, err = newJudge(scope, true)
	}
	if err != nil {
		return nil, err
	}
	r := run{ideal: s.ideal, lead: 2 * scope.marginSamples()}
	r.madeSamples = s.subframes*scope.subframeSamples() + 2*r.lead
	skip := int(math.Round(s.leadSamples*scope.RateHz/s.rateHz)) - r.lead
	r.made = func(most int) parts { return s.reconstructed(converter, scope.RateHz, skip, most) }
	if r.silences = scope.silencesIn(r); r.lead > 0 {
		r.before = make([]complex64, scope.spectrumSamples())
		r.after = r.before
	}
	j := *s.last
	j.runs, j.levels, s.last = []run{r}, nil, &j
	return &j, nil
}

// reconstructed gives so many samples of what was sent, centred on the carrier. skip may be negative: silence lies round them.
func (s *Sampler) reconstructed(converter *input.Converter, rateHz float64, skip, samples int) parts {
	return func(yield func(int, []complex64) bool) {
		shifter, given := nco.New(-s.offsetHz, rateHz, simd.Best()), min(max(-skip, 0), samples)
		if given > 0 && !yield(0, make([]complex64, given)) {
			return
		}
		for _, part := range converter.Parts(s.sent, max(skip, 0), samples-given) {
			if s.offsetHz != 0 {
				s.shifted = sized(s.shifted, len(part))
				shifter.Mix(s.shifted, part)
				part = s.shifted
			}
			if !yield(given, part) {
				return
			}
			given += len(part)
		}
		if given < samples {
			yield(given, make([]complex64, samples-given))
		}
	}
}
