package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/live"
	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/pace"
	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/radio"
)

func rxCommand() cli.Command {
	return cli.Command{
		Name:    "rx",
		Aliases: []string{"receive", "decode", "demodulate", "listen"},
		Summary: "turn a signal back into bytes",
		Usage:   "SOURCE [-o PAYLOAD]",
		Examples: []string{
			"lowcrest rx demo.sigmf-meta -o photo.jpg",
			"lowcrest rx capture.cs8 --rate 15.36M --bandwidth 10 --mcs 16 -o photo.jpg",
			"lowcrest rx hackrf --freq 915M --live -o - --web :8080",
			"lowcrest rx - --format cu8 --rate 2.4M --bandwidth 1.4 -o udp://127.0.0.1:5001",
		},
		About: "SOURCE is a recording, - for stdin, hackrf, or a ZeroMQ address. The signal's settings come from its metadata, " +
			"or from the flags that tx was given. If bytes are lost the status is 1, and the good ones keep their offsets.",
		MinArgs: 1, MaxArgs: 1,
		BlankReport: `{"blocks_ok":0,"blocks_bad":0,"cfo_hz":null,"snr_db":null,"evm_percent":null}`,
		Setup: func(f *cli.FlagSet) cli.Action {
			r := new(rxFlags)
			f.Group("Output")
			f.Output(&r.output, "PAYLOAD", "a file, - for stdout, or udp://HOST:PORT; CSV for PUCCH, SRS and PRACH").ByDefault("only report")
			f.Toggle(&r.options.Live, "live", "write at once, skip what is lost, and keep listening").MistakenFor("stream", "follow")
			latencyFlag(f, &r.options.Latency, "the longest that a live stream waits for a repair").ByDefault("the sender's").Advanced()
			r.web = declareWeb(f)
			r.source = declareSource(f)
			f.Length(&r.options.Duration, "stop after this much of the source").ByDefault("when it ends or the payload is whole")
			f.Threads(&r.options.Threads).Advanced()
			cli.Value(f, &r.options.MaxCFOHz, "max-cfo", "HZ", "the carrier offset up to which PUCCH, SRS or PRACH is sought", parseMaxCFO).ByDefault("25k, the most").Specialist()
			f.Duration(&r.lead, "lead", "the time of the first PRACH occasion or subframe, from which delays count").ByDefault("the recording's, or 0").Specialist()
			r.signal = declareSignal(f, false)
			f.Lookup("mcs").Or("auto", &r.options.AutoMCS)
			r.radio = declareRadio(f, receiving)
			r.f = f
			return r.web.around(r.run, nil)
		},
	}
}

type rxFlags struct {
	f       *cli.FlagSet
	output  string
	lead    time.Duration
	options link.ReceiveOptions
	source  *sourceFlags
	signal  *signalFlags
	radio   *radioFlags
	web     *webFlags
}

func (r *rxFlags) run(ctx context.Context, s *cli.Session, args []string) error {
	name := args[0]
	var lines cli.Summary
	if err := r.radio.listenFor(ctx, s, name, r.signal, &r.source.options, radio.Need{}, &lines); err != nil {
		return err
	}
	out, err := createPayload(ctx, s, r.output, append(radio.Files(name), r.f.Inputs()...))
	if err != nil {
		return err
	}
	defer out.abort()
	r.options.Live = r.options.Live || out.socket != nil
	out.live = r.options.Live
	source, err := r.source.open(ctx, s, name)
	if err != nil {
		return err
	}
	defer source.Close()
	source = warnIfShort(s, source, name, r.options.Duration)
	info := source.Info()
	plan, err := r.signal.plan(ctx, info)
	if err = cmp.Or(refuseTestSignal(info), err); err != nil {
		return err
	}
	cfg, err := r.complete(plan.Config(), name, out)
	if err != nil {
		return err
	}

	r.web.warnIfBrief(s, info.Samples > 0 && out.socket == nil)
	if err := r.web.watchSource(live.Stream{Config: cfg, Info: info}); err != nil {
		return err
	}
	status, start := s.Progress(), time.Now()
	input := inputMeter(status)
	clock, paced := pace.NewClock(info.RateHz), int64(0)
	if out.socket != nil {
		r.options.Threads = 1 // which reads a little at a time
	}
	r.options.Progress = func(got link.Reception) {
		if out.live = got.Live != nil || r.options.Live && !cfg.HasBlocks(); out.socket != nil && info.Samples > 0 { // a socket drops what comes faster than it was sent
			clock.Advance(got.Samples - paced)
			paced, _ = got.Samples, clock.Wait(ctx, 0) // Receive sees an interruption too
		}
		r.web.Received(got)
		input.Received(got)
		status.Update(got.Samples, info.Samples, func() string { return input.Status(describeProgress(cfg, got)) })
	}
	got, err := link.Receive(ctx, cfg, input.Source(r.web.Source(source)), out.writer(), r.options)
	if errors.Is(err, link.ErrRate) {
		return cli.AsUsage(err)
	}
	elapsed := time.Since(start)
	if got.Live == nil {
		r.f.Ignore("only a live reception gives up waiting for a repair", "latency")
	}
	err = errors.Join(advise(err, cfg, r.source.options.Mirrored), closeReceived(s, source))
	s.Report(got)
	finish := out.finish
	if !cfg.HasBlocks() {
		finish = out.finishDetections
	}
	kept, keepErr := finish(ctx, got, err)

	lines.Addf("Source", "%s", describeSource(name, info))
	describeReception(&lines, cfg, got)
	describeDetections(&lines, cfg, got.Detections)
	if kept != "" {
		lines.Addf("Output", "%s", kept)
	}
	if info.Samples > 0 && elapsed > 0 && out.socket == nil {
		lines.Addf("Speed", "%.3g times real time", float64(got.Samples)/info.RateHz/elapsed.Seconds())
	}
	if !cli.IsClosedPipe(err) {
		warnOfReception(s, plan, got)
		warnOfDetections(s, cfg, got)
		s.Summarise(lines)
	}
	return errors.Join(err, keepErr)
}

// complete lays rx's own flags over the signal's settings, and sends the detections of a channel with no payload to out.
func (r *rxFlags) complete(cfg link.Config, source string, out *payloadOutput) (link.Config, error) {
	if r.f.Given("lo-offset") || isRadio(source) {
		cfg.LOOffsetHz = r.radio.controls.LOOffsetHz
	}
	if r.f.Given("lead") {
		cfg.LeadSeconds = r.lead.Seconds()
	}
	if w := out.writer(); w != nil && !cfg.HasBlocks() {
		r.options.Detected = detectionWriter(w, cfg.PhysicalChannel)
	}
	return cfg, r.reviewDetectionFlags(cfg)
}

// closeReceived closes a source, and reports the samples that a live one lost.
func closeReceived(s *cli.Session, source radio.Source) error {
	live, isLive := source.(radio.Overrunning)
	if !isLive {
		return nil
	}
	err := live.Close()
	_, overruns := describeShortfalls(live.Overruns(), !radio.OverrunsKnown(live))
	s.Report(struct {
		Overruns *int64 `json:"overruns"`
	}{overruns})
	return err
}

// advise adds to an error the flags that would cure it.
func advise(err error, cfg link.Config, mirrored bool) error {
	if errors.Is(err, link.ErrRaw) {
		return fmt.Errorf("%w (--raw)", err)
	}
	silence, found := errors.AsType[*link.NoSignalError](err)
	if !found || silence.Fits == nil {
		return err
	}
	var flags []string
	differs := func(is bool, format string, args ...any) {
		if is {
			flags = append(flags, fmt.Sprintf(format, args...))
		}
	}
	fits := silence.Fits
	differs(silence.Mirrored && !mirrored, "--mirrored")
	differs(silence.Mirrored && mirrored, "--mirrored=false")
	differs(fits.BandwidthMHz != cfg.BandwidthMHz, "--bandwidth %g", fits.BandwidthMHz)
	differs(fits.RBStart != cfg.RBStart, "--rb-start %d", fits.RBStart)
	if grid, gridErr := fits.Grid(); gridErr == nil {
		differs(fits.RBCount != cfg.RBCount, "--rb-count %d", grid.Carriers/frame.CarriersPerRB)
	}
	differs(fits.CyclicPrefix != cfg.CyclicPrefix, "--cyclic-prefix %s", fits.CyclicPrefix)
	differs(fits.MCS != cfg.MCS || fits.Modulation != cfg.Modulation || fits.FEC != cfg.FEC || fits.TBSBits != cfg.TBSBits, "--mcs %d", fits.MCS)
	differs(fits.RV != cfg.RV, "--rv %d", fits.RV)
	differs(fits.Bundle != cfg.Bundle, "--bundle %d", fits.Bundle)
	differs(fits.FirstSubframe != cfg.FirstSubframe, "--first-subframe %d", fits.FirstSubframe)
	differs(fits.HoppingType != cfg.HoppingType, "--hopping-type %d", fits.HoppingType)
	differs(fits.NPUCCH1 != cfg.NPUCCH1, "--n-pucch-1 %d", fits.NPUCCH1)
	differs(fits.NPUCCH2 != cfg.NPUCCH2, "--n-pucch-2 %d", fits.NPUCCH2)
	differs(fits.SRSCyclicShift != cfg.SRSCyclicShift, "--srs-cyclic-shift %d", fits.SRSCyclicShift)
	differs(fits.TransmissionComb != cfg.TransmissionComb, "--transmission-comb %d", fits.TransmissionComb)
	differs(fits.LOOffsetHz != cfg.LOOffsetHz, "--lo-offset %sk", cli.Decimal(fits.LOOffsetHz/1e3))
	return fmt.Errorf("%w; it decodes with %s", err, strings.Join(flags, " "))
}

func describeProgress(cfg link.Config, got link.Reception) string {
	if got.Bursts == 0 {
		return "looking for a signal"
	}
	if !cfg.HasBlocks() {
		return fmt.Sprintf("SNR %.1f dB, %s", got.SNRDB, units.Count(got.Detections.Detected, "detection"))
	}
	return fmt.Sprintf("SNR %.1f dB, %s", got.SNRDB, describeBlocks(got))
}

func describeBlocks(got link.Reception) string {
	text := fmt.Sprintf("%d good, %d bad", got.BlocksOK, got.BlocksBad)
	if got.BlocksMissed > 0 {
		text += fmt.Sprintf(" (%d not found)", got.BlocksMissed)
	}
	if got.BlocksRepaired > 0 {
		text += fmt.Sprintf(", %d repaired", got.BlocksRepaired)
	}
	return text
}

func describeReception(lines *cli.Summary, cfg link.Config, got link.Reception) {
	if got.Bursts == 0 {
		return
	}
	where := fmt.Sprintf("from %s, subframe %d", units.Duration(time.Duration(max(got.StartSeconds, 0)*float64(time.Second))), *got.FirstSubframe)
	if got.Bursts > 1 {
		where += ", in " + units.Count(got.Bursts, "burst")
	}
	if !cfg.HasBlocks() {
		lines.Addf("Found", "%s; carrier %+d Hz, SNR %.1f dB", where, int(math.Round(got.CFOHz)), got.SNRDB)
		return
	}
	lines.Addf("Found", "%s; carrier %+d Hz, clock %+.1f ppm", where, int(math.Round(got.CFOHz)), float64(int(math.Round(10*got.ClockPPM)))/10)
	lines.Addf("Quality", "SNR %.1f dB, EVM %.2f %%", got.SNRDB, got.EVMPercent)
	if m := got.MCS; m != nil && m.Changes == 0 {
		lines.Addf("MCS", "%d", m.Last)
	} else if m != nil {
		lines.Addf("MCS", "%d to %d, with %s; last %d", m.Lowest, m.Highest, units.Count(m.Changes, "change"), m.Last)
	}
	lines.Addf("Blocks", "%s", describeBlocks(got))
	if o := got.Live; o != nil && o.Streams > 0 {
		lines.Addf("Live", "%s", describeLive(*o))
	}
	if p := got.Pattern; p != nil {
		lines.Addf("Test pattern", "bit error rate %.3g (%d of %d), block error rate %.3g", p.BitErrorRate, p.BitErrors, p.Bits, p.BlockErrorRate)
	}
}

func describeLive(o frame.LiveOutcome) string {
	text := units.Count(o.Streams, "stream")
	if o.Datagrams+o.LostDatagrams > 0 {
		text += fmt.Sprintf(", %s, %d lost", units.Count(o.Datagrams, "datagram"), o.LostDatagrams)
	}
	if o.Gaps > 0 || o.Datagrams+o.LostDatagrams == 0 {
		text += fmt.Sprintf(", %s, %s skipped", units.Count(o.Gaps, "gap"), units.Bytes(o.LostBytes))
	}
	return text
}

// warnOfReception tells what may be amiss although no byte is known to be lost.
func warnOfReception(s *cli.Session, plan *link.Plan, got link.Reception) {
	cfg := plan.Config()
	if got.BlocksIgnored > 0 && got.Payload != nil && got.Payload.Started {
		s.Warnf("ignored %s that belong to another payload or hold no packet", units.Count(got.BlocksIgnored, "good block"))
	}
	if got.BlocksOK > 0 && math.Abs(got.CFOHz) > 0.9*plan.Layout().Carriers*plan.Grid().SpacingHz {
		s.Warnf("the signal lies %s off, which is its whole width: if it is a neighbour's, give each station its own --cell-id", units.Hz(math.Round(got.CFOHz)))
	}
	// A bundle's first subframe is a whole block, and its others fail. A reception may end before the last three.
	const leastBundles, others = 5, frame.MaxBundle - 1
	if extra := got.BlocksBad - others*got.BlocksOK; cfg.Profile == frame.LTE && cfg.Bundle <= 1 && got.BlocksOK >= leastBundles && max(extra, -extra) <= others {
		s.Warnf("one subframe in %d decodes: if the sender bundles them, give --bundle %[1]d", frame.MaxBundle)
	}
	if !cfg.Raw || got.BlocksOK == 0 || got.Live != nil {
		return
	}
	if got.MCS != nil && got.MCS.Changes > 0 && got.BlocksBad > 0 {
		s.Warnf("the MCS changes, so the length of a lost raw block is a guess: the bytes after it may be at the wrong offsets")
	}
	if *got.FirstSubframe != cfg.FirstSubframe {
		s.Warnf("the first subframe found has number %d, not %d: raw blocks cannot show whether earlier ones were sent", *got.FirstSubframe, cfg.FirstSubframe)
	}
	if got.Bursts > 1 {
		s.Warnf("the signal came in %d bursts, written one after another: raw blocks cannot show what was sent between them", got.Bursts)
	}
}
