package live

import (
	"fmt"
	"math"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/units"
)

// A notice says what is amiss, and what to try.
type notice struct {
	Name string `json:"name"`
	Text string `json:"text"`
}

const (
	// notableSaturationPercent is ten times what a signal has whose PAPR just fits.
	notableSaturationPercent = 0.1
	// notableLossPercent is LTE's usual target for a first transmission.
	notableLossPercent = 10
	// faintDBFS is under the rounding of 16 bits.
	faintDBFS = -100
)

// notices are for a stream that has run for a second or more.
func (s Stream) notices(r reading, a *analysis) []notice {
	all := []notice{}
	say := func(name, format string, args ...any) { all = append(all, notice{name, fmt.Sprintf(format, args...)}) }
	now, end := r.second, s.words()
	decodes := now.good > 0 || !r.receiving && a.report != nil && a.report.BlocksOK > 0
	saturated := now.saturatedPercent() > notableSaturationPercent
	if saturated {
		say("saturated", "The %s is saturated: %.2g %% of its samples are at full scale. %s", end.name, now.saturatedPercent(), end.saturated)
	}
	switch {
	case now.samples == 0:
		say("stalled", "No samples have come for a second. %s", end.stalled)
	case !(now.energy < math.Inf(1)):
		say("not_finite", "The samples are not numbers, or far too large. Check their format (--format).")
	case now.energy == 0:
		say("silent", "The %s is silent: every sample is zero. %s", end.name, end.silent)
	case !decodes && now.levelDBFS() < s.floorDBFS():
		say("silent", "The %s is nearly silent, at %.0f dBFS. %s", end.name, now.levelDBFS(), end.silent)
	case a.failure != nil:
		say("not_analysed", "The signal could not be analysed: %v.", a.failure)
	case s.Options.ChannelOnly || !r.receiving && a.report == nil:
	case !decodes && now.found > 0:
		say("nothing_decodes", "Nothing decodes, though the signal is found, at an SNR of %.1f dB. %s", now.snrDB(), end.undecoded)
	case !decodes:
		say("nothing_decodes", "Nothing decodes: no signal with these settings is found. %s", end.unfound)
	case now.lossPercent() > notableLossPercent && r.receiving && !saturated && now.shortfalls == 0:
		say("losing_blocks", "%.0f %% of the blocks are lost. Raise the SNR, or send at a lower --mcs or with --redundancy.", now.lossPercent())
	}
	if now.shortfalls > 0 {
		say(end.shortfall+"s", "%s in the last second left a gap in the signal. Close other programs, or use a lower --rate or --bandwidth.", units.Count(now.shortfalls, end.shortfall))
	}
	return all
}

// floorDBFS is the level of one step of the converter.
func (s Stream) floorDBFS() float64 {
	if s.Bits == 0 {
		return faintDBFS
	}
	return decibel.FromAmplitude(math.Ldexp(1, 1-s.Bits))
}

// words are those that differ between the two ends of a link.
type words struct{ name, shortfall, saturated, stalled, silent, undecoded, unfound string }

func (s Stream) words() words {
	if s.Sending {
		return words{
			name: "output", shortfall: "underrun", saturated: "Lower --level.",
			stalled:   "The sender is waiting for its payload, or for whatever reads its output.",
			silent:    "That is normal in a gap; otherwise check the source and --level.",
			undecoded: "Ease the clipping or the drive, or use a lower --mcs.", unfound: "Ease the clipping or the drive, and check --level.",
		}
	}
	return words{
		name: "input", shortfall: "overrun", saturated: "Lower the gain, or add an attenuator.",
		stalled:   "Check that the source is running and connected.",
		silent:    "Raise the gain, and check the antenna or the cable, and that the sender is on.",
		undecoded: "Raise the SNR or send at a lower MCS; if the SNR is ample, check --mcs and --rnti, and that nothing is overdriven.",
		unfound:   "Check that the sender is on, the frequency and the gain, and that --bandwidth and --cell-id are the sender's.",
	}
}
