package receive

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/modem"
)

// Diagnosis says what was seen in place of a good block, and what to try.
type Diagnosis struct {
	Text string
	// Fits, if not nil, did decode a part of the source, with the option Mirrored as here.
	Fits     *plan.Settings
	Mirrored bool
}

// variant is a guess at what the signal really is.
type variant struct {
	cfg      plan.Settings
	mirrored bool
	finding  string // if it is right
}

// diagnose explains a reception with no good block.
func (s *survey) diagnose(ctx context.Context, r Result, o Options) *Diagnosis {
	e := &Diagnosis{Mirrored: o.Mirrored}
	look := s.end(r.Failed > 0)
	switch {
	case r.Samples == 0:
		e.Text = "no signal: the source has no samples"
	case look.power == 0 && s.unusable > 0:
		e.Text = "no signal: the samples are not numbers, or far too large: check the sample format"
	case look.power == 0:
		e.Text = "no signal: the source is silent, with every sample the same: check the sender, the gain and the connection"
	case float64(r.Samples) < s.subframeSamples:
		e.Text = fmt.Sprintf("no signal: the source has %s, and one subframe takes %.0f: record for longer, or check the rate",
			units.Count(r.Samples, "sample"), s.subframeSamples)
	case !s.signal.Params.HasBlocks():
		e.Text = s.explainUndetected(ctx, e, look)
	default:
		e.Text = "no block decoded: " + s.explain(ctx, e, look, r, o.AutoMCS)
	}
	return e
}

// adopt takes a variant that decoded, and returns its finding.
func (e *Diagnosis) adopt(v variant) string {
	e.Fits, e.Mirrored = &v.cfg, e.Mirrored != v.mirrored
	return v.finding
}

// flaw is what is wrong with the samples themselves, if anything.
func (s *survey) flaw(look appearance) string {
	if look.saturated > 0.02 {
		return fmt.Sprintf("%.0f %% of the samples are saturated: lower the gain", 100*look.saturated)
	} else if s.unusable > 0 {
		return fmt.Sprintf("%d samples are not numbers, or far too large: check the sample format", s.unusable)
	}
	return ""
}

func (s *survey) explain(ctx context.Context, e *Diagnosis, look appearance, r Result, autoMCS bool) string {
	// Wrong settings may match a part of the DMRS, at a far lower SNR.
	const clearlyBetterDB = 3
	var nearly *variant
	var snrDB float64
	if r.Failed+r.Missed > 0 {
		nearly, snrDB = &variant{cfg: s.signal.Settings}, r.SNRDB
	}
	for _, v := range s.variants(look) {
		first, found := s.try(ctx, v, autoMCS)
		if first.OK {
			return e.adopt(v)
		}
		// A version, a bundle or a hop leaves the DMRS as it is, so finding that says nothing for them.
		if found && v.cfg.Params.Uplink == s.signal.Params.Uplink && (nearly == nil || first.SNRDB > snrDB+clearlyBetterDB) {
			nearly, snrDB = &v, first.SNRDB
		}
	}
	if nearly != nil && !autoMCS {
		v := *nearly
		v.cfg.Params.Modulation, v.cfg.Params.FEC, v.cfg.Params.TBSBits = "", "", 0
		first, _ := s.try(ctx, v, true)
		if v.cfg.Params.MCS = first.MCS; first.OK && v.cfg.Params != nearly.cfg.Params {
			return sentences(e.adopt(v), fmt.Sprintf("the signal has MCS %d", first.MCS))
		}
	}

	flaw := s.flaw(look)
	// Another cell's DMRS matches in part, and then seems far fainter than the spectrum shows the signal to be.
	if nearly != nil && nearly.finding == "" && (snrDB > clearlyBetterDB || snrDB > look.snrDB-3*clearlyBetterDB) {
		return sentences(flaw, fmt.Sprintf("the reference symbols (DMRS) are there, at an SNR of %.1f dB, but no block passes its CRC%s",
			snrDB, s.remedy(snrDB, flaw != "", autoMCS)))
	}
	if flaw != "" && look.expected { // which is cause enough for finding no DMRS
		return flaw
	}
	// A variant that did not decode is no proof: the DMRS of one cell is the mirror image of another's.
	var doubt string
	if nearly != nil && nearly.finding != "" && snrDB > max(clearlyBetterDB, look.snrDB-3*clearlyBetterDB) && look.expected {
		doubt = "if those are right, perhaps " + nearly.finding + ", and something else is wrong too"
	}
	return sentences(flaw, s.describe(look), doubt)
}

// remedy tells an SNR that is too low for the code, when every setting may be right, from one that is ample.
func (s *survey) remedy(snrDB float64, flawed, autoMCS bool) string {
	// The turbo code needs 2 to 2.5 dB over Shannon's limit (docs/receiver.md), the others more, and fading up to 11 dB on top.
	const turboGapDB, weakGapDB, fadingDB, highestMCSDB = 2.3, 6, 11, 18
	needDB := decibel.FromPower(s.signal.ShannonSNR()) + turboGapDB
	if fec := s.signal.Params.FEC; fec != "" && fec != frame.Turbo {
		needDB += weakGapDB - turboGapDB
	}
	settings := s.codingSettings()
	if autoMCS {
		needDB = highestMCSDB
	}
	switch {
	case snrDB < needDB+1 && autoMCS:
		return fmt.Sprintf(" at any MCS, and the highest needs about %.0f dB: raise the SNR or send at a lower MCS; if that is low enough, check %s", needDB, settings)
	case snrDB < needDB+1:
		return sentences(fmt.Sprintf(", and these settings need about %.0f dB: raise the SNR or send at a lower MCS", needDB), s.uplinkRemedy(true))
	case flawed:
		return ""
	case snrDB < needDB+fadingDB:
		return ": if the signal fades, raise the SNR or send at a lower MCS; otherwise check " + settings
	}
	return sentences(", though that is ample: check "+settings+", and that nothing is overdriven", s.uplinkRemedy(false))
}

func sentences(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), "; ")
}

// describe sets what the spectrum shows against what was expected.
func (s *survey) describe(look appearance) string {
	if !look.shaped {
		return "the spectrum is flat, like noise at " + look.level() + ": check the frequency, the gain, the sample format and that the sender is on"
	}
	low, high := s.edgesHz()
	seen := s.describeBand(look)
	if !look.expected {
		return fmt.Sprintf("%s, but these settings lie from %s to %s: if that signal is the sender's, check the bandwidth, the allocation, "+
			"the sample rate and the frequency; if not, the sender is off or too faint",
			seen, s.rounded(low), s.rounded(high))
	}
	const settings = "check the cell identity, the hopping, the shifts, the mapping and the sample rate"
	if look.toned {
		return seen + ", as expected, but a strong tone inside it may hide its reference symbols: find the tone's source, or move off it; if that does not help, " + settings
	}
	return seen + ", as expected, but with other reference symbols: " + settings
}

func (a appearance) level() string {
	return fmt.Sprintf("%d dBFS", int(math.Round(decibel.FromPower(a.power))))
}

func (s *survey) describeBand(look appearance) string {
	return fmt.Sprintf("there is a signal at %s, from %s to %s", look.level(), s.rounded(look.lowHz), s.rounded(look.highHz))
}

// rounded is to a tenth of the signal's width or finer.
func (s *survey) rounded(hz float64) string {
	low, high := s.edgesHz()
	step := min(1e4, math.Pow(10, math.Floor(math.Log10((high-low)/10))))
	return units.Hz(math.Round(hz/step) * step)
}

// edgesHz is where the allocation should lie in the samples.
func (s *survey) edgesHz() (low, high float64) {
	low, high = ownEdgesHz(s.signal)
	return low - s.signal.LOOffsetHz, high - s.signal.LOOffsetHz
}

// variants lists the common mistakes.
func (s *survey) variants(look appearance) []variant {
	list := []variant{{s.signal.Settings, true, "the spectrum is mirrored, as when I and Q are swapped"}}
	add := func(change func(*plan.Settings), format string, args ...any) {
		v := variant{cfg: s.signal.Settings, finding: fmt.Sprintf(format, args...)}
		if change(&v.cfg); spelt(v.cfg.Params) != spelt(s.signal.Params) || v.cfg.LOOffsetHz != s.signal.LOOffsetHz {
			list = append(list, v)
		}
	}
	low, high := s.edgesHz()
	if s.signal.Params.Profile == frame.LTE {
		s.uplinkVariants(add)
		other := frame.ExtendedPrefix
		if s.signal.Params.CyclicPrefix == other {
			other = frame.NormalPrefix
		}
		add(func(c *plan.Settings) { c.Params.CyclicPrefix = other }, "the signal has the %s prefix", other)
		allocation := func() {
			grid := s.signal.Grid
			rbHz := frame.CarriersPerRB * grid.SpacingHz
			start := int(math.Round((look.lowHz + s.signal.LOOffsetHz - float64(grid.BandFirstBin)*grid.SpacingHz) / rbHz))
			count := max(1, int(math.Round((look.highHz-look.lowHz)/rbHz)))
			add(func(c *plan.Settings) { c.Params.RBStart, c.Params.RBCount = start, count }, "the signal has %s from block %d", units.Count(count, "resource block"), start)
		}
		// A narrower channel can be the same signal as a part of a wider one. Whoever gave an allocation more likely mistook that.
		given := s.signal.Params.RBStart != 0 || s.signal.Params.RBCount != 0
		shows := look.shaped && s.signal.Params.HasBlocks() && s.signal.Params.HoppingType == 0
		if shows && given {
			allocation()
		}
		for _, mhz := range frame.BandwidthsMHz() {
			if given {
				add(func(c *plan.Settings) { c.Params.BandwidthMHz = mhz }, "the signal has a bandwidth of %g MHz", mhz)
			}
			add(func(c *plan.Settings) { c.Params.BandwidthMHz, c.Params.RBStart, c.Params.RBCount = mhz, 0, 0 }, "the signal fills a bandwidth of %g MHz", mhz)
		}
		if shows && !given {
			allocation()
		}
	}
	if offHz := math.Round((look.lowHz+look.highHz-low-high)/2e3) * 1e3; look.shaped && math.Abs(offHz) > s.reachHz-look.resolutionHz {
		add(func(c *plan.Settings) { c.LOOffsetHz -= offHz }, "the carrier is about %s off, and the search reaches %s", units.Hz(offHz), units.Hz(s.reachHz))
	}
	return list
}

// spelt gives an LTE allocation its count of blocks, so that the default equals the same count given.
func spelt(p frame.Params) frame.Params {
	if grid, err := p.Grid(); err == nil && p.Profile == frame.LTE {
		p.RBCount = grid.Carriers / frame.CarriersPerRB
	}
	return p
}

// try runs a receiver over the strongest stretch. It returns the first good
// subframe, or else the first that was found.
func (s *survey) try(ctx context.Context, v variant, autoMCS bool) (first modem.Subframe, found bool) {
	if ctx.Err() != nil {
		return first, false
	}
	receiver, err := newReceiver(v.cfg, modem.ReceiveOptions{RateHz: s.rateHz, AutoMCS: autoMCS, MaxCFOHz: s.maxCFOHz, Untimed: true}, func(sub modem.Subframe) error {
		// Among so many tries a CRC may hold by chance. The block, encoded again, is then unlike what came, by an EVM of 100 % or more.
		evm := sub.EVMPercent / 100
		sub.OK = sub.OK && !isBlank(sub.Block) && evm*evm < 0.5+1.5*decibel.ToPower(-sub.SNRDB)
		if !found || sub.OK {
			first, found = sub, true
		}
		if sub.OK {
			return errEnough
		}
		return nil
	})
	if err != nil {
		return first, false // these settings are not valid, or not at this rate
	}
	if v.mirrored {
		mirror(s.strongest)
		defer mirror(s.strongest)
	}
	_ = receiver.Write(s.strongest) // the only error is errEnough
	_ = receiver.Close()
	return first, found
}
