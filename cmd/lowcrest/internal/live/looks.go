package live

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/link"
)

const (
	// analysisShare of a core leaves room, within a fifth, for the ticks, the pages and collecting garbage.
	analysisShare = 0.12
	// jitter keeps the looks out of step with a stream's blocks, and with a signal that is on once in a frame or two.
	jitter = 20 * time.Millisecond
	// burstWait is the longest that a look waits for a burst, as long as the meter remembers the last one.
	burstWait = time.Second
)

func (v *View) keepAnalysing(w *watch, monitor *link.Monitor) {
	cfg, at := w.Config, trigger{}
	for {
		var samples []complex64
		select {
		case samples = <-w.looks.full:
		case <-v.ctx.Done():
			return
		}
		start := time.Now()
		if mcs := int(v.mcs.Load()); mcs != cfg.MCS {
			cfg.MCS = mcs
			if other, err := link.NewMonitor(cfg, w.Info, w.Options); err == nil {
				monitor = other
			}
		}
		if quiet := v.meter.quietPower(); v.analyse(w, monitor, samples, quiet, at.power > 0) {
			at = trigger{samples: int(rand.Float64() * jitter.Seconds() * w.Info.RateHz)}
		} else {
			at = trigger{int(burstWait.Seconds() * w.Info.RateHz), quiet}
		}
		// The time on the clock is no less than the CPU's, and grows when the stream needs the cores.
		select {
		case <-time.After(time.Until(start.Add(max(tickTime-jitter, time.Duration(float64(time.Since(start))/analysisShare))))):
			w.looks.request(samples, at)
		case <-v.ctx.Done():
			return
		}
	}
}

// analyse shows a look, and reports whether it did. One that has fallen between two bursts is not shown, unless it has waited for one.
func (v *View) analyse(w *watch, monitor *link.Monitor, samples []complex64, quietPower float64, waited bool) (shown bool) {
	w.round(samples)
	look, err := monitor.Look(context.Background(), samples) // one that has begun is finished, so that the last report holds
	if v.last = look.Pooled; err != nil {
		v.fail(err)
		return true
	}
	switch r := look.Alone; {
	case !math.IsNaN(look.SNRDB):
		found := r.BlocksOK + r.BlocksBad
		v.meter.looked(blocks{r.BlocksOK, r.BlocksBad, found, float64(found) * decibel.ToPower(look.SNRDB)})
	case !waited && quietPower > 0 && (r == nil || decibel.ToPower(r.PowerDBFS) < quietPower):
		return false
	}
	v.analysis.Store(newAnalysis(look, false))
	return true
}
