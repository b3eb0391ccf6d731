package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/chart"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/link/testsignal"
	"github.com/lowcrest/lowcrest/radio"
)

// checked is the open source of a check.
type checked struct {
	name    string
	source  radio.Source // to be closed
	samples radio.Source // to be read, since it has any that were read ahead
	tones   radio.Source // its opening, if it does not say what it holds and that is two tones
	lines   cli.Summary
}

// refuseTestSignal is for rx.
func refuseTestSignal(info radio.Info) error {
	if !testsignal.Described(info) {
		return nil
	}
	signal, err := testsignal.Of(info)
	if err != nil {
		return fmt.Errorf("the source's metadata: %w", err)
	}
	return fmt.Errorf("the source holds a test signal, %v, and no data: check measures it", signal)
}

// judgingFlag names a flag that was given and has no meaning for a test signal, or is empty.
func (c *checkFlags) judgingFlag() string {
	return strayFlag(c.f, "signal", "pa", "obo", "ibo", "plot", "csv", "full-scale", "mirrored", "ignore-hash")
}

func (c *checkFlags) checkTestUsage() error {
	if name := c.judgingFlag(); c.testKind != "" && name != "" {
		return cli.Usagef("a test signal is measured, and judged against no limits: leave out --%s or --signal", name)
	}
	return nil
}

// findTestSignal reports whether the source is to be read as a test signal alone. Two tones that nobody has named are judged
// as any other samples, whose keys and status scripts rely on, and addTones reads them too. Only a sweep takes them as they look.
func (c *checkFlags) findTestSignal(s *cli.Session, in *checked) bool {
	info := in.source.Info()
	switch {
	case c.testKind != "":
		return true
	case testsignal.Described(info): // a channel that is named judges it as any other program's signal
		return !c.f.Given("bandwidth", "channel-width")
	case len(info.Settings) > 0 || c.judgingFlag() != "":
		return false
	}
	if in.tones, in.samples = testsignal.OpeningTones(in.source, c.options.Duration); in.tones == nil {
		return false
	}
	if c.amplifier.sweepDB == nil {
		s.Warn("the source looks like two tones, so their intermodulation is read too: --signal two-tone gives that alone, with no verdict")
		return false
	}
	c.testKind = testsignal.TwoTone
	s.Warn("the source looks like two tones, and is swept as such: say so with --signal two-tone, or give --bandwidth to judge it as a channel")
	return true
}

// addTones adds to a channel's report the figures of any tones that were recognised. It never changes the status.
func (c *checkFlags) addTones(ctx context.Context, s *cli.Session, in checked) (lines cli.Summary, notes []string) {
	if in.tones == nil {
		return nil, nil
	}
	var r *testsignal.Reading
	meter, err := testsignal.NewMeter(ctx, in.tones, testsignal.MeterOptions{Kind: testsignal.TwoTone, Amplifier: c.amplifier.model})
	if err == nil {
		r, err = meter.Read(c.amplifier.oboDB, c.amplifier.iboDB)
	}
	if err != nil {
		return nil, []string{"the two tones could not be read: " + err.Error()}
	}
	s.Report(struct {
		Kind testsignal.Kind `json:"signal"`
		*testsignal.Tones
	}{r.Kind, r.Tones})
	return describeTones(r.Tones, in.source.Info().FrequencyHz), r.Notes
}

// verdictKeys are in every check's JSON.
type verdictKeys struct {
	Verdict link.Verdict `json:"verdict"`
	Pass    bool         `json:"pass"`
}

func (c *checkFlags) checkTestSignal(ctx context.Context, s *cli.Session, in checked) error {
	a, info := c.amplifier, in.source.Info()
	if name := c.judgingFlag(); name != "" {
		return cli.Usagef("the source holds a test signal, to which no limits apply: leave out --%s, or name a channel to judge it in with --channel-width", name)
	}
	if err := a.check(true); err != nil {
		return err
	}
	if a.warn(s); !isRadio(in.name) {
		c.f.Ignore("a test signal is found wherever it lies", "lo-offset")
	}
	stream := unjudgedStream(info)
	stream.Options.Amplifier, stream.Options.OBODB, stream.Options.IBODB = a.model, a.oboDB, a.iboDB
	var meter *testsignal.Meter
	err := c.watched(ctx, s, in, stream, func(src radio.Source, progress func(int64)) (err error) {
		meter, err = testsignal.NewMeter(ctx, src, testsignal.MeterOptions{Kind: c.testKind, Amplifier: a.model, Duration: c.options.Duration, Progress: progress})
		return err
	})
	if err = errors.Join(err, closeReceived(s, in.source)); err != nil {
		return err
	}
	s.Report(verdictKeys{link.Incomplete, true}) // as for any signal to which no limit applies
	if a.sweepDB != nil {
		return c.sweepTestSignal(ctx, s, meter, in)
	}
	r, err := meter.Read(a.oboDB, a.iboDB)
	if err != nil {
		return err
	}
	warnOnce(s, r.Notes)
	s.Report(r)
	lines := slices.Concat(in.lines, describeReading(r, info.FrequencyHz))
	if p, known := powersOf(a.model, link.Figures{OBODB: r.OBODB, IBODB: r.IBODB}); known {
		s.Report(p)
		lines.Addf("Power", "%v", p)
	}
	printErr := s.Print(lines.String())
	return cmp.Or(c.draw(ctx, func() chart.Figure { return chart.TestSignal(shownName(in.name, "standard input"), r) }), printErr)
}

// describePlace gives a radio frequency if centreHz, that of the samples, is not 0.
func describePlace(hz, centreHz float64) string {
	if centreHz != 0 {
		return units.Hz(math.Round(centreHz + hz))
	}
	return signedHz(rounded(hz, 1))
}

func describeTones(t *testsignal.Tones, centreHz float64) (lines cli.Summary) {
	lines.Addf("Tones", "%s at %.2f dBFS, %s at %.2f dBFS", describePlace(t.LowerHz, centreHz), t.LowerDBFS, describePlace(t.UpperHz, centreHz), t.UpperDBFS)
	lines.Addf("IM3", "lower %s, upper %s", describeLine(t.IM3Lower), describeLine(t.IM3Upper))
	lines.Addf("IM5", "lower %s, upper %s", describeLine(t.IM5Lower), describeLine(t.IM5Upper))
	lines.Addf("Intercept", "%s", describeIntercept(t))
	return lines
}

func describeReading(r *testsignal.Reading, centreHz float64) (lines cli.Summary) {
	at := func(hz float64) string { return describePlace(hz, centreHz) }
	lines.Addf("Signal", "%s, %s of it at %.1f dBFS", r.Kind, units.Duration(time.Duration(r.SignalSeconds*float64(time.Second))), r.PowerDBFS)
	if e := r.Efficiency; e != nil {
		lines.Addf("Amplifier", "%v at %.2f dB output back-off (%.2f dB input); saturation is full scale", r.Traces.Model, r.OBODB, r.IBODB)
		lines.Addf("Efficiency", "%s", describeEfficiency(*e))
	}
	lines.Addf("PAPR", "%.2f dB", rounded(r.PAPRDB, 0.01))
	switch {
	case r.Tone != nil:
		lines.Addf("Tone", "%s at %.2f dBFS", at(r.ToneHz), r.ToneDBFS)
		lines.Addf("Carrier leak", "%s", describeLine(r.Leak))
		lines.Addf("I/Q image", "%s", describeLine(r.Image))
		if lines.Addf("Worst spur", "%s", describeLine(r.Spur)); !math.IsNaN(r.Spur.DBc) {
			lines[len(lines)-1].Text += " at " + at(r.Spur.Hz)
		}
	case r.Tones != nil:
		lines = append(lines, describeTones(r.Tones, centreHz)...)
	default:
		middleHz := rounded(r.MiddleHz, math.Pow(10, math.Floor(math.Log10(r.WidthHz))-2)) // it is known to a hundredth of the width or so
		lines.Addf("Band", "%s wide about %s; 99 %% of the power is in %s", units.MHzOrKHz("%.4g", r.WidthHz), at(middleHz), units.MHzOrKHz("%.4g", r.Bandwidth99Hz))
		lines.Addf("ACLR", "lower %s, upper %s", describeNoiseACLR(r.ACLRLowerDB), describeNoiseACLR(r.ACLRUpperDB))
	}
	return lines
}

func describeNoiseACLR(dB float64) string {
	if dB >= -testsignal.LeastDBc {
		return fmt.Sprintf("over %.0f dB", dB)
	}
	return measured("%.2f dB", dB)
}

func describeLine(l testsignal.Line) string {
	switch {
	case math.IsNaN(l.FloorDBc):
		return "out of view"
	case math.IsNaN(l.DBc):
		return fmt.Sprintf("under the noise floor (%.0f dBc)", l.FloorDBc)
	}
	return fmt.Sprintf("%.2f dBc", rounded(l.DBc, 0.01))
}

func describeIntercept(t *testsignal.Tones) string {
	level := func(name string, dBFS, dBm float64) string {
		if math.IsNaN(dBm) {
			return fmt.Sprintf("%s %+.2f dBFS", name, dBFS)
		}
		return fmt.Sprintf("%s %+.2f dBm (%+.2f dBFS)", name, dBm, dBFS)
	}
	switch {
	case math.IsNaN(t.OIP3DBFS):
		return "not measured, since no IM3 was"
	case math.IsNaN(t.IIP3DBFS):
		return level("OIP3", t.OIP3DBFS, t.OIP3DBm) + " a tone; IIP3 is that less the gain ahead of these samples"
	}
	return level("OIP3", t.OIP3DBFS, t.OIP3DBm) + ", " + level("IIP3", t.IIP3DBFS, t.IIP3DBm) + " a tone"
}
