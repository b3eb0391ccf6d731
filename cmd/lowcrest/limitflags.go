package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"slices"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/study"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/pa"
)

// The ranges of the limits' flags.
const (
	maxPowerDBm = 100
	maxACLRDB   = 100
)

// The named sets of limits.
const (
	terminalLimits    = string(pa.LTETerminal)
	baseStationLimits = string(pa.LTEBaseStation)
)

// limitFlags choose what a signal is judged against.
type limitFlags struct {
	f                   *cli.FlagSet
	name                string
	mask                []byte // a CSV that is known to be good
	powerDBm, aclrDB    *float64
	noUTRA              bool
	widthHz, occupiedHz float64
}

// limitFlagNames are the flags that declareLimits declares.
var limitFlagNames = []string{"limits", "mask", "power", "aclr", "no-utra", "channel-width", "occupied"}

func declareLimits(f *cli.FlagSet) *limitFlags {
	const leastHz, mostHz = 100, 1e9
	l := &limitFlags{f: f, name: terminalLimits}
	f.Group("Limits")
	cli.Choice(f, &l.name, "limits", "whose limits apply", []string{terminalLimits, baseStationLimits})
	cli.Value(f, &l.mask, "mask", "CSV", "your own emission mask: steps in dBm, or breakpoints in dBc", readMask).Reads()
	f.Toggle(&l.noUTRA, "no-utra", "leave out UTRA ACLR, for the bands that are exempt").MistakenFor("no-utra-aclr", "utra", "utra-aclr").Advanced()
	f.OptionalNumber(&l.powerDBm, "power", "dBm", "carrier power at which limits in dBm are judged").
		Within(-maxPowerDBm, maxPowerDBm).ByDefault(cli.Decimal(pa.TerminalPowerDBm)).Advanced()
	f.OptionalNumber(&l.aclrDB, "aclr", "dB", "your own ACLR limit; 0 is none, and an easier one drops UTRA's").Within(0, maxACLRDB).Advanced()
	f.Frequency(&l.widthHz, "channel-width", "a channel of any width, which is also the distance to its neighbours").
		Within(2*leastHz, mostHz).ByDefault("the signal's").Advanced()
	f.Frequency(&l.occupiedHz, "occupied", "the width in which the carrier's and the neighbours' powers are taken").
		Within(leastHz, mostHz).ByDefault("90 % of --channel-width").Advanced()
	return l
}

// limitsGiven reports whether the user chose the limits.
func limitsGiven(f *cli.FlagSet) bool { return f.Given(limitFlagNames...) }

// limits returns the chosen limits for a signal of this profile, whose own channel has this width.
func (l *limitFlags) limits(profile frame.Profile, channelHz float64) pa.Limits {
	limits := link.TerminalLimits(profile, cmp.Or(l.widthHz, channelHz))
	if l.name == baseStationLimits {
		limits = pa.BaseStation()
	}
	return l.over(limits, channelHz)
}

// ofModes is limits for a study, which knows a mode's channel by its width.
func (l *limitFlags) ofModes(modes []study.Mode) func(channelHz float64) pa.Limits {
	return func(channelHz float64) pa.Limits {
		if slices.ContainsFunc(modes, func(m study.Mode) bool {
			return m.Plan.Config().Profile == frame.Narrow && m.Plan.Grid().ChannelHz == channelHz
		}) {
			return l.limits(frame.Narrow, channelHz)
		}
		return l.limits(frame.LTE, channelHz)
	}
}

// judging returns what a signal is judged against: the flags, over what it was fitted to or else its
// defaults. LTE's limits apply to another profile only when they are named.
func (l *limitFlags) judging(plan *link.Plan) link.Limits {
	cfg, grid := plan.Config(), plan.Grid()
	limits := link.StoredLimits(cfg)
	switch {
	case l.f.Given("limits"):
		return link.Limits{Limits: l.limits(cfg.Profile, grid.ChannelHz), EVMPercent: grid.Modulation.EVMLimitPercent()}
	case hasBandwidth(cfg.Profile):
		limits.Limits = l.overSaved(limits.Limits, cfg.Profile, grid.ChannelHz)
	default:
		limits.Limits = l.over(limits.Limits, grid.ChannelHz)
	}
	return limits
}

// overSaved keeps what the flags leave unsaid of a saved fit's limits. A terminal's mask follows the channel.
func (l *limitFlags) overSaved(saved pa.Limits, profile frame.Profile, channelHz float64) pa.Limits {
	if l.f.Given("limits") {
		return l.limits(profile, channelHz)
	}
	now := link.TerminalLimits(profile, cmp.Or(l.widthHz, saved.Channel.WidthHz, channelHz)).WithPower(saved.PowerDBm)
	if hasTerminalMask(saved) || !saved.HasMask() && saved.Neighbours == 1 && l.f.Given("profile") { // a terminal's, in a channel that has none
		saved.Mask, saved.MaskRelative = now.Mask, now.MaskRelative
	}
	if saved.Standard == pa.LTETerminal || saved.Standard == pa.NarrowChannel {
		saved.Standard = now.Standard
	}
	return l.over(saved, channelHz)
}

// hasTerminalMask reports whether the mask is the default of a channel of some width, and not the user's own.
func hasTerminalMask(l pa.Limits) bool {
	if l.Standard == pa.NarrowChannel && len(l.Mask) > 0 {
		widthHz := l.Mask[0].ToHz / pa.Narrow(1).Mask[0].ToHz
		return slices.EqualFunc(l.Mask, pa.Narrow(widthHz).WithPower(l.PowerDBm).Mask, func(a, b pa.MaskStep) bool {
			const rounding = 1e-6
			return math.Abs(a.ToHz-b.ToHz)+math.Abs(a.WidthHz-b.WidthHz)+math.Abs(a.LimitDBm-b.LimitDBm) < rounding
		})
	}
	return slices.ContainsFunc(frame.BandwidthsMHz(), func(mhz float64) bool { return slices.Equal(l.Mask, pa.Terminal(1e6*mhz).Mask) })
}

// over lays the flags that set one limit each over limits.
func (l *limitFlags) over(limits pa.Limits, channelHz float64) pa.Limits {
	if l.powerDBm != nil {
		limits = limits.WithPower(*l.powerDBm)
	}
	if l.mask != nil {
		limits, _ = limits.WithMask(bytes.NewReader(l.mask)) // readMask has read it
	}
	if l.aclrDB != nil { // an easier limit would mean nothing beside the standard's for UTRA
		usualDB := map[pa.Standard]float64{pa.LTETerminal: pa.Terminal(channelHz).ACLRDB, pa.LTEBaseStation: pa.BaseStation().ACLRDB}[limits.Standard]
		limits.ACLRDB, limits.NoUTRA = *l.aclrDB, limits.NoUTRA || *l.aclrDB < usualDB
	}
	if l.f.Given("no-utra") {
		limits.NoUTRA = l.noUTRA
	}
	if l.widthHz != 0 || l.occupiedHz != 0 {
		const usualShare = 0.9 // LTE's
		widthHz := cmp.Or(l.widthHz, limits.Channel.WidthHz, channelHz)
		limits.Channel = pa.Channel{WidthHz: widthHz, OccupiedHz: cmp.Or(l.occupiedHz, usualShare*widthHz)}
	}
	return limits
}

func readMask(path string) ([]byte, error) {
	file, err := os.Open(path)
	if name, named := units.Suggest(path, []string{terminalLimits, baseStationLimits}); named && errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("no such file: did you mean --limits %s?", name)
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var text bytes.Buffer
	_, err = pa.Limits{}.WithMask(io.TeeReader(file, &text))
	return text.Bytes(), err
}
