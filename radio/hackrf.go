package radio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/lowcrest/lowcrest/internal/units"
	"github.com/lowcrest/lowcrest/radio/internal/hackrf"
)

// HackRFOptions set up a HackRF. Its frequency is Options.FrequencyHz, which
// must be given. It sends at the rate of the Info given to Create, and receives
// at Options.RateHz, by default 15.36 MS/s.
type HackRFOptions struct {
	GainDB       int  // for sending: 0 to 47
	LNADB, VGADB int  // for receiving: 0 to 40 in steps of 8, and 0 to 62 in steps of 2
	Amp          bool // the RF amplifier, about 11 dB
	BiasTee      bool // 3.3 V on the antenna port

	// PPM is how fast the radio's crystal runs. Carrier and sample clock are both corrected.
	PPM float64
	// LOOffsetHz tunes the radio this far above the frequency, which takes its
	// carrier leak there. The samples are not shifted: in them the signal lies at −LOOffsetHz.
	LOOffsetHz float64
	// FilterHz is the baseband filter, from PlanHackRF. Zero means three quarters of the rate.
	FilterHz float64

	// Live keeps a Sink's queue short, for a signal that follows its input as it comes.
	Live bool
	// Lost, if not nil, is called once if the radio fails, so that a writer
	// that is waiting for its own input can be woken. Close returns the cause.
	Lost func()
}

// Overrunning is a Source that runs in real time, and loses samples if its reader is slow.
type Overrunning interface {
	Source

	// Overruns counts the gaps. It is final once the Source is closed.
	Overruns() int64
}

// Device is a HackRF that is plugged in.
type Device struct {
	Name     string `json:"name"` // for Open and Create
	Serial   string `json:"serial"`
	Board    string `json:"board"`
	Firmware string `json:"firmware"`
	Problem  string `json:"problem,omitempty"` // why it cannot be used, and the remedy
}

// ErrNoRadio says that no HackRF is plugged in.
var ErrNoRadio = hackrf.ErrNoRadio

// Devices lists the radios. A free one that a killed program left transmitting goes idle.
func Devices() ([]Device, error) {
	found, err := hackrf.List()
	devices := make([]Device, len(found))
	for i, f := range found {
		devices[i] = Device{Name: "hackrf", Serial: f.Serial, Board: f.Board, Firmware: f.Firmware}
		if f.Serial != "" {
			devices[i].Name += ":" + hackrf.ShortSerial(f.Serial)
		}
		if f.Err != nil {
			devices[i].Problem = f.Err.Error()
		}
	}
	return devices, err
}

// HackRFLibrary returns the release of the libhackrf that is installed, or says how to get one.
func HackRFLibrary() (string, error) { return hackrf.Release() }

// CheckHackRF returns the refusal that a HackRF at rateHz would meet for its options. It touches no radio.
func (o Options) CheckHackRF(rateHz float64) error {
	h := o.HackRF
	inRange := func(hz float64) bool { return hz >= hackRFMinFrequencyHz && hz <= hackRFMaxFrequencyHz }
	span := units.Hz(hackRFMinFrequencyHz) + " to " + units.Hz(hackRFMaxFrequencyHz)
	switch {
	case o.FrequencyHz == 0:
		return errors.New("a HackRF needs a frequency, and a recording's own is never used unasked")
	case !inRange(o.FrequencyHz):
		return fmt.Errorf("a HackRF cannot tune to %s: use %s", units.Hz(o.FrequencyHz), span)
	case !inRange(o.FrequencyHz + h.LOOffsetHz):
		return fmt.Errorf("the LO offset would tune the HackRF to %s, outside %s: change its sign", units.Hz(o.FrequencyHz+h.LOOffsetHz), span)
	case !(math.Abs(h.PPM) <= HackRFMaxPPM):
		return fmt.Errorf("a crystal error of %g ppm is not credible: use -%d to %[2]d", h.PPM, HackRFMaxPPM)
	case h.FilterHz != 0 && !slices.Contains(hackRFFiltersHz, h.FilterHz):
		return fmt.Errorf("a HackRF has no %s filter: the next is %s", units.Hz(h.FilterHz), units.Hz(filterFor(h.FilterHz)))
	}
	return cmp.Or(
		checkGain("transmit", h.GainDB, HackRFMaxGainDB, 1),
		checkGain("LNA", h.LNADB, HackRFMaxLNADB, 8),
		checkGain("VGA", h.VGADB, HackRFMaxVGADB, 2),
		checkHackRFRate(rateHz),
	)
}

func checkGain(name string, dB, most, step int) error {
	switch {
	case dB < 0 || dB > most:
		return fmt.Errorf("a HackRF has no %s gain of %d dB: use 0 to %d", name, dB, most)
	case dB%step != 0:
		return fmt.Errorf("a HackRF's %s gain goes in steps of %d dB: use %d or %d", name, step, dB-dB%step, dB-dB%step+step)
	}
	return nil
}

func openStream(ctx context.Context, e Endpoint, rateHz float64, transmit bool, o Options) (*hackrf.Stream, error) {
	if err := o.CheckHackRF(rateHz); err != nil {
		return nil, err
	}
	h := o.HackRF
	crystal := 1 + h.PPM*1e-6
	return hackrf.Open(ctx, hackrf.Config{
		Serial: e.Serial, Transmit: transmit, Live: h.Live, Lost: h.Lost,
		Warn: func(message string) { o.warnf("%s", message) },
		Settings: hackrf.Settings{
			RateHz:      rateHz / crystal,
			FrequencyHz: (o.FrequencyHz + h.LOOffsetHz) / crystal,
			FilterHz:    cmp.Or(h.FilterHz, defaultFilter(rateHz)),
			TXGainDB:    h.GainDB, LNADB: h.LNADB, VGADB: h.VGADB, Amp: h.Amp, BiasTee: h.BiasTee,
		},
	})
}

type hackRFSink struct {
	encoder
	stream *hackrf.Stream
	ended  bool
}

func createHackRF(ctx context.Context, e Endpoint, info Info, o Options) (Sink, error) {
	stream, err := openStream(ctx, e, info.RateHz, true, o)
	if err != nil {
		return nil, err
	}
	return &hackRFSink{encoder: newEncoder(stream, CS8), stream: stream}, nil
}

// Queued leaves out libhackrf's own queue, which must stay full.
func (s *hackRFSink) Queued() time.Duration { return s.stream.Margin() }

func (s *hackRFSink) Close() error {
	if s.ended {
		return nil
	}
	s.ended = true
	return s.stream.Finish()
}

func (s *hackRFSink) Abort() {
	s.ended = true
	_ = s.stream.Stop()
}

func (s *hackRFSink) Stats() Stats {
	stats := s.encoder.Stats()
	stats.Underruns = s.stream.Shortfalls()
	if s.ended {
		stats.Samples -= s.stream.Unsent()
	}
	return stats
}

type hackRFSource struct {
	Source
	stream *hackrf.Stream
}

func openHackRF(ctx context.Context, e Endpoint, o Options) (Source, error) {
	if o.Format != "" && o.Format != CS8 {
		return nil, refuse(ErrFormat, "a HackRF gives cs8 samples, not %s: leave the format out", o.Format)
	}
	info := Info{
		Format: CS8, RateHz: cmp.Or(o.RateHz, hackRFUsualRateHz), FrequencyHz: o.FrequencyHz + o.HackRF.LOOffsetHz,
		Time: time.Now().UTC(), FrequencyFrom: FromOptions,
	}
	o.HackRF.Lost = nil // Read returns the failure
	stream, err := openStream(ctx, e, info.RateHz, false, o)
	if err != nil {
		return nil, err
	}
	return hackRFSource{newByteSource(e.Name, stream, stream.Stop, info, o), stream}, nil
}

func (s hackRFSource) Overruns() int64 { return s.stream.Shortfalls() }
