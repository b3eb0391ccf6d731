package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/radio"
)

// direction is what a command does with a radio.
type direction uint8

const (
	sending direction = 1 << iota
	receiving
)

// radioFlags are a HackRF's controls, but for --freq and --rate. They are
// accepted with a file too, so that one command line serves for both.
type radioFlags struct {
	options radio.HackRFOptions
}

func declareRadio(f *flagSet, d direction) *radioFlags {
	r := &radioFlags{options: radio.HackRFOptions{LNADB: 16, VGADB: 20}}
	o := &r.options
	f.group("HackRF")
	if d&sending != 0 {
		integer(f, &o.GainDB, "gain", "transmit gain, 0 to 47 dB", "dB").
			within(0, radio.HackRFMaxGainDB).byDefault("0").mistakenFor("tx-gain", "txvga", "power")
	}
	if d&receiving != 0 {
		integer(f, &o.LNADB, "lna", "receive gain before the filter, 0 to 40 dB in steps of 8", "dB").
			within(0, radio.HackRFMaxLNADB).mistakenFor("lna-gain", "rx-gain", "if-gain", "gain")
		integer(f, &o.VGADB, "vga", "receive gain after it, 0 to 62 dB in steps of 2", "dB").
			within(0, radio.HackRFMaxVGADB).mistakenFor("vga-gain", "bb-gain")
	}
	f.toggle(&o.Amp, "amp", "switch on the RF amplifier, about 11 dB")
	f.frequency(&o.LOOffsetHz, "lo-offset", "tune this far above --freq, to move the carrier leak out of the band").
		within(-radio.HackRFMaxRateHz/2, radio.HackRFMaxRateHz/2).mistakenFor("offset")
	f.number(&o.PPM, "ppm", "ppm", "how fast the radio's crystal runs; corrects carrier and clock").
		within(-radio.HackRFMaxPPM, radio.HackRFMaxPPM)
	f.toggle(&o.BiasTee, "bias-tee", "put 3.3 V on the antenna port").mistakenFor("bias-t", "antenna-power")
	return r
}

// isRadio reports whether a source's or a destination's name is a HackRF's.
func isRadio(name string) bool {
	e, err := radio.Identify(name)
	return err == nil && e.Kind == radio.HackRF
}

func needFrequency(o radio.Options) error {
	if o.FrequencyHz == 0 {
		return usagef("a HackRF needs --freq, such as --freq 915M: a recording's own frequency is never used unasked")
	}
	return nil
}

// radioPlan is how a HackRF will be set.
type radioPlan struct {
	radio.HackRFPlan
	FrequencyHz float64 `json:"frequency_hz"`

	text string // for a summary
}

// plan chooses the rate and the filter for signal, and completes o, which holds
// --freq, for radio.Open or radio.Create. It checks every range, warns, and
// adds to the JSON report, without touching a radio. d is one direction.
func (r *radioFlags) plan(s *session, d direction, o *radio.Options, signal radio.HackRFSignal) (radioPlan, error) {
	if err := needFrequency(*o); err != nil {
		return radioPlan{}, err
	}
	signal.LOOffsetHz = r.options.LOOffsetHz
	chosen, err := radio.PlanHackRF(signal)
	if err != nil {
		return radioPlan{}, asUsage(err)
	}
	o.HackRF = r.options
	o.HackRF.FilterHz = chosen.FilterHz
	if err := o.CheckHackRF(chosen.RateHz); err != nil {
		return radioPlan{}, asUsage(err)
	}
	if d == receiving {
		o.RateHz = chosen.RateHz
	} else {
		refuseSuspension()
		for _, warning := range chosen.Warnings {
			s.warnf("%s", warning)
		}
	}
	p := radioPlan{HackRFPlan: chosen, FrequencyHz: o.FrequencyHz}
	p.text = r.describe(d, p)
	s.report(p)
	return p, nil
}

// planListening completes need with the signal that the flags describe, and plans for it.
func (r *radioFlags) planListening(ctx context.Context, s *session, signal *signalFlags, source *sourceFlags, need radio.HackRFSignal, lines *summary) error {
	cfg, err := signal.config(ctx, radio.Info{})
	if err != nil {
		return err
	}
	cfg.Fit = nil // what is heard has left the amplifier
	need.WidthHz, need.RateHz = cfg.WidthHz(), source.options.RateHz
	plan, err := r.plan(s, receiving, &source.options, need)
	lines.addf("Radio", "%s", plan.text)
	return err
}

func (r *radioFlags) describe(d direction, p radioPlan) string {
	o := r.options
	parts := []string{units.Hz(p.FrequencyHz), units.Rate(p.RateHz), units.Hz(p.FilterHz) + " baseband filter"}
	if d == sending {
		parts = append(parts, fmt.Sprintf("gain %d dB", o.GainDB))
	} else {
		parts = append(parts, fmt.Sprintf("LNA %d dB, VGA %d dB", o.LNADB, o.VGADB))
	}
	state := map[bool]string{false: "off", true: "on"}
	parts = append(parts, "amp "+state[o.Amp], "bias tee "+state[o.BiasTee])
	if o.LOOffsetHz != 0 {
		parts = append(parts, "LO at "+units.Hz(p.FrequencyHz+o.LOOffsetHz))
	}
	if o.PPM != 0 {
		parts = append(parts, fmt.Sprintf("corrected for %+g ppm", o.PPM))
	}
	return strings.Join(parts, ", ")
}
