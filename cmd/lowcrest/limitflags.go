package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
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
	terminalLimits    = "terminal"
	baseStationLimits = "base-station"
)

// limitFlags choose what a signal is judged against.
type limitFlags struct {
	f                *cli.FlagSet
	name             string
	mask             []pa.MaskStep
	powerDBm, aclrDB *float64
}

// declareLimits declares --limits, --mask, --power and --aclr.
func declareLimits(f *cli.FlagSet) *limitFlags {
	l := &limitFlags{f: f, name: terminalLimits}
	f.Group("Limits")
	cli.Choice(f, &l.name, "limits", "whose limits apply", []string{terminalLimits, baseStationLimits})
	cli.Value(f, &l.mask, "mask", "CSV", "your own emission mask: rows of from, to, dBm, bandwidth", readMask).Reads()
	f.OptionalNumber(&l.powerDBm, "power", "dBm", "carrier power at which the mask is judged").
		Within(-maxPowerDBm, maxPowerDBm).ByDefault(cli.Decimal(pa.TerminalPowerDBm)).Advanced()
	f.OptionalNumber(&l.aclrDB, "aclr", "dB", "your own ACLR limit; 0 is none").Within(0, maxACLRDB).Advanced()
	return l
}

// limitsGiven reports whether the user chose the limits.
func limitsGiven(f *cli.FlagSet) bool { return f.Given("limits", "mask", "power", "aclr") }

// limits returns the chosen limits for a channel of this width.
func (l *limitFlags) limits(channelHz float64) pa.Limits {
	limits := pa.Terminal(channelHz)
	if l.name == baseStationLimits {
		limits = pa.BaseStation()
	}
	return l.over(limits)
}

// judging returns what a signal is judged against. LTE's limits apply to another profile only when they are named.
func (l *limitFlags) judging(plan *link.Plan) link.Limits {
	limits := link.DefaultLimits(plan.Config())
	if grid := plan.Grid(); l.f.Given("limits") {
		return link.Limits{Limits: l.limits(grid.ChannelHz), EVMPercent: grid.Modulation.EVMLimitPercent()}
	}
	limits.Limits = l.over(limits.Limits)
	return limits
}

// overSaved keeps what the flags leave unsaid of a saved fit's limits. A terminal's mask follows the channel.
func (l *limitFlags) overSaved(saved pa.Limits, channelHz float64) pa.Limits {
	if l.f.Given("limits") {
		return l.limits(channelHz)
	}
	if slices.ContainsFunc(frame.BandwidthsMHz(), func(mhz float64) bool { return slices.Equal(saved.Mask, pa.Terminal(1e6*mhz).Mask) }) ||
		saved.Mask == nil && saved.Neighbours == 1 && l.f.Given("profile") { // a terminal's, in a channel that has none
		saved.Mask = pa.Terminal(channelHz).Mask
	}
	return l.over(saved)
}

// over lays the flags that set one limit each over limits.
func (l *limitFlags) over(limits pa.Limits) pa.Limits {
	if l.mask != nil {
		limits.Mask = l.mask
	}
	if l.powerDBm != nil {
		limits.PowerDBm = *l.powerDBm
	}
	if l.aclrDB != nil {
		limits.ACLRDB = *l.aclrDB
	}
	return limits
}

func readMask(path string) ([]pa.MaskStep, error) {
	file, err := os.Open(path)
	if name, named := units.Suggest(path, []string{terminalLimits, baseStationLimits}); named && errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("no such file: did you mean --limits %s?", name)
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return pa.ReadMask(file)
}
