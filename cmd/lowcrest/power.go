package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/pa"
)

// powerReport is an amplifier's mean input and output.
type powerReport struct {
	InputDBm  float64 `json:"input_dbm"`
	OutputDBm float64 `json:"output_dbm"`
}

// powersOf gives the powers at a drive, if there is a model and its levels are in dBm.
func powersOf(model *pa.Model, f link.Figures) (p powerReport, known bool) {
	if model == nil {
		return p, false
	}
	rating, known := model.Rating()
	return powerReport{rating.InputDBm(f.IBODB), rating.OutputDBm(f.OBODB)}, known
}

func (p powerReport) String() string {
	return fmt.Sprintf("%s in, %s out", units.Power(p.InputDBm), units.Power(p.OutputDBm))
}

// warnOfPower warns that limits in dBm were judged for a weaker carrier than the amplifier gives.
func warnOfPower(s *cli.Session, limits pa.Limits, f link.Figures, outputDBm float64) {
	const sameDB = 0.1
	absolute := []link.TestName{link.Spurious, link.OffPower, link.TimeMask}
	if limits.Mask != nil && !limits.MaskRelative {
		absolute = append(absolute, link.Mask, link.MaskInView)
	}
	overDB, judged := outputDBm-limits.PowerDBm, false
	var missed []string
	for _, t := range f.Tests {
		if slices.Contains(absolute, t.Name) {
			if judged = true; t.MarginDB < overDB {
				missed = append(missed, fmt.Sprintf("%s by %.1f dB", t.Name.Title(), overDB-t.MarginDB))
			}
		}
	}
	if !judged || !(overDB > sameDB) {
		return
	}
	there := ""
	if missed != nil {
		there = ", at which the signal would fail " + units.List(missed, "and")
	}
	s.Warnf("the limits in dBm were judged for a carrier of %g dBm, but this amplifier gives %s%s: add --power %.1f, less any loss before the antenna",
		limits.PowerDBm, units.Power(outputDBm), there, math.Ceil(10*outputDBm-0.01)/10)
}

// warnOfSparePower tells of a fit that has backed off for a power that it then does not reach.
func warnOfSparePower(s *cli.Session, limits pa.Limits, f link.Figures, model *pa.Model) {
	const worthDB = 1
	p, _ := powersOf(model, f)
	if limits.PowerDBm-p.OutputDBm > worthDB && (f.Binding == link.Mask && !limits.MaskRelative || f.Binding == link.Spurious) {
		s.Warnf("the fit keeps the limits of a %g dBm carrier but gives only %.1f dBm: try --power %.1f for more output",
			limits.PowerDBm, p.OutputDBm, (limits.PowerDBm+p.OutputDBm)/2)
	}
}
