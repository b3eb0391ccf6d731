package main

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/modem"
	"github.com/lowcrest/lowcrest/modem/crest"
	"github.com/lowcrest/lowcrest/radio"
)

// treatmentFlags choose what play does to a signal's peaks.
type treatmentFlags struct {
	f         *cli.FlagSet
	chosen    link.Treatment
	amplifier *amplifierFlags
}

func declareTreatment(f *cli.FlagSet) *treatmentFlags {
	x := &treatmentFlags{f: f, chosen: link.Treatment{Peak: modem.PeakNone}}
	t := &x.chosen
	f.Group("PAPR reduction")
	cli.Choice(f, &t.Peak, "peak", "clip is CFR, and fit is CFR with DPD", []modem.Peak{modem.PeakNone, modem.PeakClip, modem.PeakFit}).
		MistakenFor("papr", "cfr", "dpd", "treatment", "method")
	f.Number(&t.EVMBudgetPercent, "evm-budget", "%", "EVM that clip or fit may add to each carrier").Within(0.1, 50).ByDefault("4").MistakenFor("evm")
	cli.List(f, &t.Occupied, "occupied", "HZ", "the signal's width about the centre, or bands such as -7M:-3M,3M:7M or 4M@-5M,4M@5M", parseBand).
		ByDefault("from the spectrum").MistakenFor("bandwidth", "bands")
	x.amplifier = declareAmplifier(f, "the amplifier to fit to")
	f.OptionalNumber(&t.ACLRDB, "aclr", "dB", "the ACLR that a fit must keep; 0 is none").Within(0, maxACLRDB).ByDefault("45")
	f.Frequency(&t.FitBandHz, "fit-band", "band-limit a fit to this distance from the carrier").
		Within(0, radio.MaxRateHz).ByDefault("what a converter sends well").Advanced()
	return x
}

// parseBand reads WIDTH, WIDTH@CENTRE or FROM:TO.
func parseBand(text string) (crest.Carrier, error) {
	const leastHz = 100 // a smaller number has lost its k or M, or is half of one with a decimal comma
	first, second, edges := strings.Cut(text, ":")
	if !edges {
		var centred bool
		if first, second, centred = strings.Cut(text, "@"); !centred {
			second = "0"
		}
	}
	a, err := units.ParseHz(first)
	if err != nil {
		return crest.Carrier{}, fmt.Errorf("%w; a band is WIDTH, WIDTH@CENTRE or FROM:TO", err)
	}
	b, err := units.ParseHz(second)
	if err != nil {
		return crest.Carrier{}, fmt.Errorf("%w; a band is WIDTH, WIDTH@CENTRE or FROM:TO", err)
	}
	c := crest.Carrier{LowHz: b - a/2, HighHz: b + a/2}
	if edges {
		c = crest.Carrier{LowHz: a, HighHz: b}
	}
	switch {
	case edges && a >= b:
		return c, errors.New("FROM:TO takes the lower edge first; for a width and a centre, write 4.5M@5M")
	case c.HighHz-c.LowHz < leastHz:
		return c, fmt.Errorf("a band is at least %d Hz wide: a bare number is in hertz, and a comma parts two bands, so write 4.5M", leastHz)
	}
	return c, nil
}

// treatment refuses a flag that the chosen method would not use.
func (x *treatmentFlags) treatment() (link.Treatment, error) {
	t, a := x.chosen, x.amplifier
	switch {
	case t.Peak != modem.PeakFit && x.f.Given("pa", "obo", "aclr", "fit-band"):
		return t, cli.Usagef("--pa, --obo, --aclr and --fit-band are for --peak fit: add that, or leave them out")
	case t.Peak == modem.PeakNone && x.f.Given("evm-budget", "occupied"):
		return t, cli.Usagef("--evm-budget and --occupied are for --peak clip or fit: add one, or leave them out")
	case t.Peak == modem.PeakFit && a.model == nil:
		return t, cli.Usagef("--peak fit needs an amplifier to fit the signal to: add --pa, such as --pa rapp:3")
	}
	if t.Amplifier = a.model; a.oboDB != nil {
		t.OBODB = *a.oboDB
	}
	return t, a.checkReachable()
}

// describeBands is a summary's line about the carriers that are treated.
func describeBands(carriers []crest.Carrier, given bool) string {
	var texts []string
	for _, c := range carriers {
		step := math.Pow(10, math.Floor(math.Log10(c.HighHz-c.LowHz))-2)
		hz := func(hz float64) string { return units.Hz(math.Round(hz/step)*step + 0) }
		text := hz(c.LowHz) + " to " + hz(c.HighHz)
		if c.DensityDB < -0.5 {
			text += fmt.Sprintf(" at %.0f dB", c.DensityDB)
		}
		texts = append(texts, text)
	}
	if given {
		return strings.Join(texts, ", ") + " (from the flag)"
	}
	return strings.Join(texts, ", ") + " (from the spectrum)"
}

// describePlayFit tells how to drive the amplifier that a signal is fitted to.
func describePlayFit(s *cli.Session, t link.Treatment, r *link.Treated, lines *cli.Summary) {
	if t.Amplifier != nil {
		lines.Addf("Fit", "%.2f dB of output back-off from %s", r.OBODB, t.Amplifier)
		describeDrive(s, t.Amplifier, link.Figures{OBODB: r.OBODB, IBODB: r.IBODB}, lines)
	}
}

// describeTreated gives the figures before and after.
func describeTreated(t link.Treatment, r *link.Treated, lines *cli.Summary) {
	where := ""
	if t.Amplifier != nil {
		where = ", through the amplifier at that back-off"
	}
	add := func(label, format string, before, after float64, note string) {
		if math.IsNaN(before + after) {
			lines.Addf(label, "not measured")
		} else {
			lines.Addf(label, format+" before, "+format+" after%s", before, after, note)
		}
	}
	add("PAPR", "%.2f dB", r.PAPRBeforeDB, r.PAPRDB, ", at 0.01 %")
	add("EVM", "%.2f %%", r.EVMBeforePercent, r.EVMPercent, where)
	add("ACLR", "%.1f dB", r.ACLRBeforeDB, r.ACLRDB, where)
}
