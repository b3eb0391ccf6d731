package radio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lowcrest/lowcrest/internal/units"
)

// Driver describes a family of radios. Its fields are read-only.
type Driver struct {
	Kind Kind   // also the word that names a source or a destination
	Name string // for people

	Format Format // of the samples that cross to the radio
	Bits   int    // of its converter

	MinFrequencyHz, MaxFrequencyHz float64
	MaxPPM                         float64 // the largest credible error of its crystal

	// Below LeastGoodRateHz the converter works, but is not specified.
	MinRateHz, LeastGoodRateHz, MaxRateHz float64
	// FiltersHz are the widths of the baseband filter, both sides together, rising.
	FiltersHz []float64

	TransmitGain, LNAGain, VGAGain GainRange

	// preferred lists the rates to choose from, the usual one first. Wider signals get MaxRateHz.
	preferred []preferredRate
	// filterLossDB is what the baseband filter of a width takes off at a distance from its centre.
	filterLossDB func(filterHz, atHz float64) float64

	list func() ([]Device, error)
	open func(context.Context, deviceSetup) (deviceStream, error)
}

// GainRange is a gain that goes from 0 to MaxDB in steps.
type GainRange struct{ MaxDB, StepDB int }

type preferredRate struct{ rateHz, mostSpanHz float64 }

// drivers has a row for each family.
var drivers = []*Driver{hackRFDriver}

// Drivers lists the families of radios.
func Drivers() []*Driver { return slices.Clone(drivers) }

// DriverOf returns the driver that a source's or a destination's name asks for, or nil if that is no radio.
func DriverOf(name string) *Driver {
	kind, _, _ := strings.Cut(strings.ToLower(name), ":")
	for _, d := range drivers {
		if string(d.Kind) == kind {
			return d
		}
	}
	return nil
}

// Controls set up a radio. Its frequency is Options.FrequencyHz, which must be given. It sends at
// the rate of the Info given to Create, and receives at Options.RateHz, by default its usual rate.
type Controls struct {
	GainDB       int  // for sending
	LNADB, VGADB int  // for receiving: before the baseband filter, and after it
	Amp          bool // the RF amplifier
	BiasTee      bool // power on the antenna port

	// PPM is how fast the radio's crystal runs. Carrier and sample clock are both corrected.
	PPM float64
	// LOOffsetHz tunes the radio this far above the frequency, which takes its
	// carrier leak there. The samples are not shifted: in them the signal lies at −LOOffsetHz.
	LOOffsetHz float64
	// FilterHz is the baseband filter, which [Driver.Tune] chooses. Zero means three quarters of the rate.
	FilterHz float64

	// Live keeps a Sink's queue short, for a signal that follows its input as it comes.
	Live bool
	// Lost, if not nil, is called once if the radio fails, so that a writer
	// that is waiting for its own input can be woken. Close returns the cause.
	Lost func()
}

// Device is a radio that is plugged in.
type Device struct {
	Name     string `json:"name"` // for Open and Create
	Serial   string `json:"serial"`
	Board    string `json:"board"`
	Firmware string `json:"firmware"`
	Problem  string `json:"problem,omitempty"` // why it cannot be used, and the remedy
}

// Devices lists the radios. A free one that a killed program left transmitting goes idle.
func Devices() (devices []Device, err error) {
	devices = []Device{}
	for _, d := range drivers {
		found, failure := d.list()
		devices, err = append(devices, found...), errors.Join(err, failure)
	}
	return devices, err
}

// check returns the refusal that the radio at rateHz would meet for its options.
func (d *Driver) check(o Options, rateHz float64) error {
	c := o.controls()
	inRange := func(hz float64) bool { return hz >= d.MinFrequencyHz && hz <= d.MaxFrequencyHz }
	span := units.Hz(d.MinFrequencyHz) + " to " + units.Hz(d.MaxFrequencyHz)
	switch {
	case o.FrequencyHz == 0:
		return fmt.Errorf("a %s needs a frequency, and a recording's own is never used unasked", d.Name)
	case !inRange(o.FrequencyHz):
		return fmt.Errorf("a %s cannot tune to %s: use %s", d.Name, units.Hz(o.FrequencyHz), span)
	case !inRange(o.FrequencyHz + c.LOOffsetHz):
		return fmt.Errorf("the LO offset would tune the %s to %s, outside %s: change its sign", d.Name, units.Hz(o.FrequencyHz+c.LOOffsetHz), span)
	case !(math.Abs(c.PPM) <= d.MaxPPM):
		return fmt.Errorf("a crystal error of %g ppm is not credible: use -%g to %[2]g", c.PPM, d.MaxPPM)
	case c.FilterHz != 0 && !slices.Contains(d.FiltersHz, c.FilterHz):
		return fmt.Errorf("a %s has no %s filter: the next is %s", d.Name, units.Hz(c.FilterHz), units.Hz(d.filterFor(c.FilterHz)))
	}
	return cmp.Or(
		d.checkGain("transmit", c.GainDB, d.TransmitGain),
		d.checkGain("LNA", c.LNADB, d.LNAGain),
		d.checkGain("VGA", c.VGADB, d.VGAGain),
		d.checkRate(rateHz),
	)
}

func (d *Driver) checkGain(name string, dB int, r GainRange) error {
	switch over := dB % max(r.StepDB, 1); {
	case dB < 0 || dB > r.MaxDB:
		return fmt.Errorf("a %s has no %s gain of %d dB: use 0 to %d", d.Name, name, dB, r.MaxDB)
	case over != 0:
		return fmt.Errorf("a %s's %s gain goes in steps of %d dB: use %d or %d", d.Name, name, r.StepDB, dB-over, dB-over+r.StepDB)
	}
	return nil
}

func (d *Driver) checkRate(rateHz float64) error {
	if !(rateHz >= d.MinRateHz && rateHz <= d.MaxRateHz) {
		return fmt.Errorf("a %s cannot run at %s: use %s to %s, and best %s or more",
			d.Name, units.Rate(rateHz), units.Rate(d.MinRateHz), units.Rate(d.MaxRateHz), units.Rate(d.LeastGoodRateHz))
	}
	return nil
}
