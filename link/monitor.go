package link

import (
	"context"
	"math"

	"github.com/lowcrest/lowcrest/link/internal/check"
	"github.com/lowcrest/lowcrest/pa"
	"github.com/lowcrest/lowcrest/radio"
)

// MonitorOptions adjust a [Monitor].
type MonitorOptions struct {
	// CheckOptions have their usual meaning, but for LeastOBO, Duration, Reopen and Progress, which are not used.
	CheckOptions
	// Steady says that the signal does not change, as a transmitter's does not. No look is then forgotten.
	Steady bool
}

// Monitor is [Check] for a running stream that there is no time to measure whole. It is given a short look
// now and then, works on the caller's thread, and reports on the last 6 to 11 looks together.
type Monitor struct {
	looks *check.Monitor
	model *pa.Model
}

// NewMonitor prepares for a stream of the signal that cfg describes.
func NewMonitor(cfg Config, info radio.Info, o MonitorOptions) (*Monitor, error) {
	o.LeastOBO, o.Duration, o.Reopen, o.Progress = false, 0, nil, nil
	p, options, err := o.resolve(cfg, info)
	if err != nil {
		return nil, err
	}
	looks, err := check.NewMonitor(p.signal, info.RateHz, options, o.Steady)
	if err != nil {
		return nil, err
	}
	return &Monitor{looks, o.Amplifier}, nil
}

// LookSamples is the best length for a look.
func (m *Monitor) LookSamples() int { return m.looks.LookSamples() }

// Look is what a [Monitor] has read. A report is nil if there was no signal, and holds until the next look.
type Look struct {
	// Pooled is of the recent looks, and Alone of the last.
	Pooled, Alone *Report
	// SNRDB is the receiver's estimate in the last look, or NaN.
	SNRDB float64
}

// Look measures an unbroken stretch of the stream.
func (m *Monitor) Look(ctx context.Context, samples []complex64) (Look, error) {
	look := Look{SNRDB: math.NaN()}
	alone, pooled, err := m.looks.Look(ctx, samples)
	if alone != nil {
		look.Alone, look.SNRDB = reportOf(*alone, m.model), alone.SNRDB
	}
	if pooled != nil {
		look.Pooled = reportOf(*pooled, m.model)
	}
	return look, err
}
