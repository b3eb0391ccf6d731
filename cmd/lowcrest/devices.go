package main

import (
	"context"
	"errors"
	"slices"

	"github.com/lowcrest/lowcrest/radio"
)

type devicesReport struct {
	Devices []radio.Device `json:"devices"`
}

func devicesCommand() command {
	return command{
		name:     "devices",
		aliases:  []string{"list", "radios", "info", "hackrf"},
		summary:  "list the radios that are plugged in",
		examples: []string{"lowcrest devices", "lowcrest devices --json"},
		about: "Each line begins with the name to give tx, play or rx. The status is 1 if no radio can be used. " +
			"A radio that a killed program left transmitting goes idle.",
		setup: func(*flagSet) action { return listDevices },
	}
}

func listDevices(_ context.Context, s *session, _ []string) error {
	devices, err := radio.Devices()
	s.report(devicesReport{devices})
	if err != nil {
		return err
	}
	if len(devices) == 0 {
		return radio.ErrNoRadio
	}
	var lines summary
	for _, d := range devices {
		if d.Problem != "" {
			lines.addf(d.Name, "%s", d.Problem)
		} else {
			lines.addf(d.Name, "%s, firmware %s, serial %s", d.Board, d.Firmware, d.Serial)
		}
	}
	if err := s.print(lines.String()); err != nil {
		return err
	}
	if !slices.ContainsFunc(devices, func(d radio.Device) bool { return d.Problem == "" }) {
		return errors.New(devices[0].Problem)
	}
	return nil
}
