package send

import (
	"math"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/modem"
)

// This file says what a signal's settings alone tell of whether it decodes.

const (
	// strongCodeRate is the rate up to which the turbo code corrects every symbol that the default clipping moves.
	strongCodeRate = 0.84
	// highestMCSRate covers MCS 28, which is clipped less and with the normal cyclic prefix lost none of 12000 blocks.
	highestMCSRate = 0.9
	// ampleMarginDB is how far distortion must lie below what Shannon's limit allows the code. Clipping errs
	// in bursts, so it needs far more than noise would: MCS 28 loses one block in 2000 at 12 dB.
	ampleMarginDB = 15
)

// isProven reports whether a signal has LTE's own waveform and code, no more distortion than the default, and no short gaps.
func (s *Signal) isProven() bool {
	p := s.plan
	m := p.Method.Resolve(p.Params)
	switch {
	case s.HasShortGaps():
		return false
	case !p.Params.HasBlocks():
		return true // it has none to lose
	}
	standard := p.Grid.LTE && p.Params.RV == 0 && p.Grid.Modulation != frame.QAM256 || p.Params.Profile == frame.Narrow && p.Params.PrefixSeconds == 0
	plain := m.Waveform == modem.SCFDMA && m.Mapping == modem.Localized && m.RollOff == 0
	gentle := p.LevelDBFS == nil && (m.Peak == modem.PeakNone || m.Peak == modem.PeakClip && m.EVMBudgetPercent == 0)
	coded := hasTurboCode(p, strongCodeRate) || hasTurboCode(p, highestMCSRate) && p.Params.CyclicPrefix == frame.NormalPrefix
	return standard && plain && gentle && coded
}

func hasTurboCode(p plan.Signal, mostRate float64) bool {
	return (p.Params.FEC == "" || p.Params.FEC == frame.Turbo) && p.Layout.CodeRate <= mostRate
}

// ampleEVMPercent is the EVM below which a signal is safe. Without a strong code one rare peak breaks a block, so it must have next to none.
func ampleEVMPercent(p plan.Signal) float64 {
	if p.Layout.HasFewPilots() {
		return 0
	}
	marginDB := float64(ampleMarginDB)
	if !hasTurboCode(p, strongCodeRate) {
		marginDB *= 2
	}
	return 100 / math.Sqrt(max(p.ShannonSNR(), 1)*decibel.ToPower(marginDB))
}

// HasShortGaps reports whether bursts are under a subframe apart, so that a receiver's search for one may be misled by its neighbours.
func (s *Signal) HasShortGaps() bool {
	return s.options.Gap > 0 && s.options.Gap < subframeLength(s.plan)
}

// burstBlocks is 0 for a pipe, whose length is not known.
func (s *Signal) burstBlocks() int64 {
	if s.blocks.pattern != nil {
		return s.blocks.patternBlocks
	}
	return s.blocks.passBlocks
}

// GapsPassForLoss reports whether a receiver would take the gaps between raw bursts for lost blocks: it
// does if the next burst comes just when, and with the number that, an unbroken signal would.
func (s *Signal) GapsPassForLoss() bool {
	const slack = 0.011 // subframes; a receiver allows 0.01, and a little for its clock
	gap, burst := s.options.Gap.Seconds()/s.subframeSeconds(), s.burstBlocks()
	whole := math.Round(gap)
	numbered := burst == 0 || (burst+int64(whole))%int64(s.plan.Grid.Period) == 0
	repeated := s.limit == 0 || s.limit > s.tx.Samples(burst+int64(whole)+1)
	return s.plan.Raw && repeated && whole > 0 && math.Abs(gap-whole) < slack && numbered
}
