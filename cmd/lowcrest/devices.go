package main

import (
	"context"
	"errors"
	"slices"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/radio"
)

type devicesReport struct {
	Devices []radio.Device `json:"devices"`
}

func devicesCommand() cli.Command {
	return cli.Command{
		Name:     "devices",
		Aliases:  []string{"list", "radios", "info", "hackrf"},
		Summary:  "list the radios that are plugged in",
		Examples: []string{"lowcrest devices", "lowcrest devices --json"},
		About: "Each line begins with the name to give tx, play or rx. The status is 1 if no radio can be used. " +
			"A radio that a killed program left transmitting goes idle.",
		Setup: func(*cli.FlagSet) cli.Action { return listDevices },
	}
}

func listDevices(_ context.Context, s *cli.Session, _ []string) error {
	devices, err := radio.Devices()
	s.Report(devicesReport{devices})
	if err != nil {
		return err
	}
	if len(devices) == 0 {
		return radio.ErrNoRadio
	}
	var lines cli.Summary
	for _, d := range devices {
		if d.Problem != "" {
			lines.Addf(d.Name, "%s", d.Problem)
		} else {
			lines.Addf(d.Name, "%s, firmware %s, serial %s", d.Board, d.Firmware, d.Serial)
		}
	}
	if err := s.Print(lines.String()); err != nil {
		return err
	}
	if !slices.ContainsFunc(devices, func(d radio.Device) bool { return d.Problem == "" }) {
		return errors.New(devices[0].Problem)
	}
	return nil
}
