package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/verdict"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/pa"
)

// checkVerdict is nil for a signal that passes, and otherwise names what it breaks.
func checkVerdict(r *link.Report, strict bool) error {
	var broken []string
	for _, t := range r.Tests {
		if t.MarginDB < 0 {
			broken = append(broken, fmt.Sprintf("%s by %.2f dB", t.Name.Title(), -t.MarginDB))
		}
	}
	switch {
	case r.Verdict == link.Incomplete && strict:
		return errors.New("the verdict is incomplete: " + verdict.WhyIncomplete(r))
	case len(broken) == 0:
		return nil
	case r.Least != nil && math.IsNaN(r.Least.LeastDB):
		return fmt.Errorf("no back-off passes: at %.2f dB the signal fails %s", r.OBODB, units.List(broken, "and"))
	}
	return errors.New("the signal fails " + units.List(broken, "and"))
}

func describeVerdict(s *cli.Session, r *link.Report) string {
	switch r.Verdict {
	case link.Fail:
		return cli.Paint(s.Stdout, cli.Red, "FAIL")
	case link.Incomplete:
		return cli.Paint(s.Stdout, cli.Yellow, "incomplete") + ": " + verdict.WhyIncomplete(r)
	}
	return cli.Paint(s.Stdout, cli.Green, "pass")
}

// measured formats v, or says that it was not measured.
func measured(format string, v float64) string {
	if math.IsNaN(v) {
		return "not measured"
	}
	return fmt.Sprintf(format, v)
}

func describeCheck(s *cli.Session, lines cli.Summary, r *link.Report, hasBlocks bool) string {
	seconds := func(v float64) string { return units.Duration(time.Duration(v * float64(time.Second))) }
	length := seconds(r.SignalSeconds)
	if r.SilenceSeconds > r.SignalSeconds/100 {
		length += fmt.Sprintf(" (%s of silence left out)", seconds(r.SilenceSeconds))
	}
	lines.Addf("Signal", "%s at %.1f dBFS, PAPR %s", length, r.PowerDBFS, measured("%.2f dB", r.InputPAPRDB))
	if r.BlocksOK+r.BlocksBad > 0 {
		label, count := "Blocks", fmt.Sprintf("%d good, %d bad", r.BlocksOK, r.BlocksBad)
		if !hasBlocks {
			label, count = "Detected", fmt.Sprintf("%d in all", r.BlocksOK)
		}
		lines.Addf(label, "%s; carrier offset %s, leak %s", count,
			measured("%+.0f Hz", rounded(r.CFOHz, 1)), measured("%.1f dBc", r.CarrierLeakDB))
	}
	if r.BlocksOK > 0 {
		lines.Addf("I/Q imbalance", "%s", describeImbalance(r.Figures))
	}
	if e := r.Efficiency; e != nil {
		lines.Addf("Amplifier", "%v at %.2f dB output back-off (%.2f dB input), output PAPR %s",
			r.Traces.Model, r.OBODB, r.IBODB, measured("%.2f dB", r.PAPRDB))
		lines.Addf("Efficiency", "%s", describeEfficiency(*e))
		lines.Addf("Supply", "class A %.3g W, class B %.3g W, published curve %.3g W, for %g dBm",
			r.Supply.ClassAWatts, r.Supply.ClassBWatts, r.Supply.PublishedWatts, r.Traces.Limits.PowerDBm)
	}
	describeCCDF(&lines, r.CCDF)
	limited := func(name link.TestName) bool {
		return slices.ContainsFunc(r.Tests, func(t link.Test) bool { return t.Name == name })
	}
	if !limited(link.Bandwidth) && !math.IsNaN(r.Bandwidth99Hz) {
		lines.Addf("99 % bandwidth", "%.4g MHz", r.Bandwidth99Hz/1e6)
	}
	if !limited(link.ACLR) {
		lines.Addf("ACLR", "%s (no limit)", measured("%.2f dB", r.ACLRDB))
	}
	if !limited(link.EVM) {
		lines.Addf("EVM", "%s (no limit)", measured("%.2f %%", r.EVMPercent))
	}
	if r.Least != nil {
		lines.Addf("Least back-off", "%s", describeLeast(*r.Least))
	}
	return lines.String() + describeTests(s, r.Figures) + "\nVerdict: " + describeVerdict(s, r) + "\n"
}

func describeEfficiency(e pa.Efficiency) string {
	return fmt.Sprintf("class A %.1f %%, class B %.1f %%, published curve %.1f %%", e.ClassAPercent, e.ClassBPercent, e.PublishedPercent)
}

func describeImbalance(f link.Figures) string {
	image := fmt.Sprintf("image %.1f dBc", f.IQImageDB)
	whose := map[string]string{"": "within the noise", "sender": "the sender's", "receiver": "the receiver's", "either": "either end's"}[f.IQOrigin]
	switch {
	case math.IsNaN(f.IQImageDB):
		return "not measured"
	case math.IsNaN(f.IQGainDB):
		return fmt.Sprintf("%s, %s; only its size can be known, not the gain and the phase", image, whose)
	case f.IQOrigin == "either":
		whose = "if the sender's: only a carrier offset tells the ends apart"
	}
	return fmt.Sprintf("gain %+.2f dB, phase %+.2f°, %s (%s)", rounded(f.IQGainDB, 0.01), rounded(f.IQPhaseDeg, 0.01), image, whose)
}

// rounded rounds to a multiple of unit, and never to a negative zero.
func rounded(v, unit float64) float64 { return math.Floor(v/unit+0.5) * unit }

func describeCCDF(lines *cli.Summary, points []link.CCDFPoint) {
	var samples, blocks []string
	for _, p := range points {
		if !math.IsNaN(p.SampleDB) {
			samples = append(samples, fmt.Sprintf("%.2f dB at %g %%", p.SampleDB, 100*p.Probability))
		}
		if !math.IsNaN(p.BlockDB) {
			blocks = append(blocks, fmt.Sprintf("%.2f dB at %g %%", p.BlockDB, 100*p.Probability))
		}
	}
	if len(samples) > 0 {
		lines.Addf("CCDF per sample", "%s", strings.Join(samples, ", "))
	}
	if len(blocks) > 0 {
		lines.Addf("CCDF per block", "%s", strings.Join(blocks, ", "))
	}
}

func describeLeast(in link.Interval) string {
	if math.IsNaN(in.LeastDB) {
		return "none passes"
	}
	text := fmt.Sprintf("%.2f dB, set by %s", in.LeastDB, in.Binding.Title())
	if in.Binding == "" {
		text = fmt.Sprintf("%.2f dB, the hardest drive tried", in.LeastDB)
	}
	if !math.IsInf(in.MostDB, 1) {
		text += fmt.Sprintf("; it passes only up to %.2f dB", in.MostDB)
	}
	return text
}

// describeTests is the table of figure, limit, margin and verdict.
func describeTests(s *cli.Session, f link.Figures) string {
	if len(f.Tests) == 0 {
		return ""
	}
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nFigure\tMeasured\tLimit\tMargin\tVerdict")
	for _, t := range f.Tests {
		row := verdict.RowOf(f, t)
		colour := map[link.Verdict]cli.Colour{link.Pass: cli.Green, link.Fail: cli.Red, link.Incomplete: cli.Yellow}[row.Verdict]
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", row.Title, row.Value, row.Limit, row.Margin, cli.Paint(s.Stdout, colour, row.Word))
	}
	_ = table.Flush() // a Builder takes everything
	return text.String()
}
