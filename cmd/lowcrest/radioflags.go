package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/radio"
)

// direction is what a command does with a radio.
type direction uint8

const (
	sending direction = 1 << iota
	receiving
)

// radioFlags are a radio's controls, but for --freq and --rate. They are
// accepted with a file too, with a warning, so that one command line serves for both.
type radioFlags struct {
	controls radio.Controls
}

func declareRadio(f *cli.FlagSet, d direction) *radioFlags {
	r := &radioFlags{controls: radio.Controls{LNADB: 16, VGADB: 20}}
	c := &r.controls
	// A flag takes what any radio does. The one that is named then checks its own range.
	widest := func(of func(*radio.Driver) float64) (most float64) {
		for _, driver := range radio.Drivers() {
			most = max(most, of(driver))
		}
		return most
	}
	gain := func(p *int, name, usage string, of func(*radio.Driver) radio.GainRange) *cli.Flag {
		for _, driver := range radio.Drivers() {
			if usage += fmt.Sprintf("; %s: 0 to %d dB", driver.Name, of(driver).MaxDB); of(driver).StepDB > 1 {
				usage += fmt.Sprintf(" by %d", of(driver).StepDB)
			}
		}
		return cli.Integer(f, p, name, usage, "dB").Within(0, widest(func(d *radio.Driver) float64 { return float64(of(d).MaxDB) }))
	}
	f.Group("Radio")
	if d&sending != 0 {
		gain(&c.GainDB, "gain", "transmit gain", func(d *radio.Driver) radio.GainRange { return d.TransmitGain }).
			ByDefault("0").MistakenFor("tx-gain", "txvga", "power")
	}
	if d&receiving != 0 {
		gain(&c.LNADB, "lna", "receive gain before the filter", func(d *radio.Driver) radio.GainRange { return d.LNAGain }).
			MistakenFor("lna-gain", "rx-gain", "if-gain", "gain")
		gain(&c.VGADB, "vga", "receive gain after it", func(d *radio.Driver) radio.GainRange { return d.VGAGain }).
			MistakenFor("vga-gain", "bb-gain")
	}
	rateHz, ppm := widest(func(d *radio.Driver) float64 { return d.MaxRateHz }), widest(func(d *radio.Driver) float64 { return d.MaxPPM })
	f.Toggle(&c.Amp, "amp", "switch on the RF amplifier, about 11 dB")
	f.Frequency(&c.LOOffsetHz, "lo-offset", "tune this far above --freq, to move the carrier leak out of the band").
		Within(-rateHz/2, rateHz/2).MistakenFor("offset")
	f.Number(&c.PPM, "ppm", "ppm", "how fast the radio's crystal runs; corrects carrier and clock").Within(-ppm, ppm)
	f.Toggle(&c.BiasTee, "bias-tee", "put 3.3 V on the antenna port").MistakenFor("bias-t", "antenna-power")
	f.Review(func(args []string) { ignoreRadioFlags(f, d, args) })
	return r
}

func isRadio(name string) bool { return radio.DriverOf(name) != nil }

// needFrequency refuses a radio that has not been given --freq.
func needFrequency(name string, o radio.Options) error {
	if d := radio.DriverOf(name); d != nil && o.FrequencyHz == 0 {
		return cli.Usagef("a %s needs --freq, such as --freq 915M: a recording's own frequency is never used unasked", d.Name)
	}
	return nil
}

// radioReport is how a radio will be set.
type radioReport struct {
	radio.Tuning
	FrequencyHz float64 `json:"frequency_hz"`
}

// announce adds how a radio will be set to the summary and the JSON report. d is one direction.
func announce(s *cli.Session, d direction, t radio.Tuning, o radio.Options, lines *cli.Summary) {
	if d == sending {
		cli.RefuseSuspension()
	}
	s.Report(radioReport{t, o.FrequencyHz})
	lines.Addf("Radio", "%s", describeRadio(d, t, o))
}

// listen completes o, which holds --freq, for opening the named radio. It touches no radio.
func (r *radioFlags) listen(s *cli.Session, name string, o *radio.Options, need radio.Need, lines *cli.Summary) error {
	if err := needFrequency(name, *o); err != nil {
		return err
	}
	o.Controls, need.LOOffsetHz = r.controls, r.controls.LOOffsetHz
	tuning, err := radio.DriverOf(name).Tune(o, need)
	if err != nil {
		return cli.AsUsage(err)
	}
	announce(s, receiving, tuning, *o, lines)
	return nil
}

// listenFor is listen for the signal that the flags describe. It does nothing unless the source is a radio.
func (r *radioFlags) listenFor(ctx context.Context, s *cli.Session, name string, signal *signalFlags, o *radio.Options, need radio.Need, lines *cli.Summary) error {
	if !isRadio(name) {
		return nil
	}
	plan, err := signal.plan(ctx, radio.Info{})
	if err != nil {
		return err
	}
	heard := plan.Config()
	heard.Fit = nil // what is heard has left the amplifier
	need.WidthHz, need.RateHz = heard.WidthHz(), o.RateHz
	return r.listen(s, name, o, need, lines)
}

func describeRadio(d direction, t radio.Tuning, options radio.Options) string {
	o := options.Controls
	parts := []string{units.Hz(options.FrequencyHz), units.Rate(t.RateHz), units.Hz(t.FilterHz) + " baseband filter"}
	if d == sending {
		parts = append(parts, fmt.Sprintf("gain %d dB", o.GainDB))
	} else {
		parts = append(parts, fmt.Sprintf("LNA %d dB, VGA %d dB", o.LNADB, o.VGADB))
	}
	state := map[bool]string{false: "off", true: "on"}
	parts = append(parts, "amp "+state[o.Amp], "bias tee "+state[o.BiasTee])
	if o.LOOffsetHz != 0 {
		parts = append(parts, "LO at "+units.Hz(options.FrequencyHz+o.LOOffsetHz))
	}
	if o.PPM != 0 {
		parts = append(parts, fmt.Sprintf("corrected for %+g ppm", o.PPM))
	}
	return strings.Join(parts, ", ")
}
