// Package radio moves complex samples to and from recordings, pipes, ZeroMQ
// sockets and radios. A [Driver] describes each family of radios.
//
// Open gives a Source and Create a Sink for the same names that the command
// line takes; Pump runs one into the other. Samples are complex64 with full
// scale 1, and are converted only here, at the edge.
package radio

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/lowcrest/lowcrest/internal/outfile"
	"github.com/lowcrest/lowcrest/radio/internal/sample"
	"github.com/lowcrest/lowcrest/radio/internal/sigmf"
)

// The sample rates and centre frequencies that are accepted.
const (
	MinRateHz      = 1
	MaxRateHz      = 1e12
	MaxFrequencyHz = 1e12
)

// Refusals by Open, Create and Describe that other arguments would cure match
// one of these, with errors.Is.
var (
	ErrFormat   = errors.New("the sample format is missing or does not suit")
	ErrName     = errors.New("the name is not a source or a destination")
	ErrSameFile = outfile.ErrSameFile
)

// refusal is an error that matches kind and keeps its own words.
type refusal struct {
	error
	kind error
}

func (r refusal) Is(target error) bool { return target == r.kind }

func refuse(kind error, format string, args ...any) error {
	return refusal{fmt.Errorf(format, args...), kind}
}

// Format names the way a sample is stored. A Source may also report, and be
// told, any complex SigMF datatype, such as "cf64" or "cs16_be".
type Format string

// The formats that can be written: I then Q, little-endian.
const (
	CF32 Format = "cf32" // float32, full scale 1
	CS16 Format = "cs16" // int16, full scale 32768
	CS8  Format = "cs8"  // int8, full scale 128
	CU8  Format = "cu8"  // uint8, zero at 128, full scale 128
)

// ParseFormat reads a format's name, in any letter case, or its SigMF datatype.
// Its error matches ErrFormat.
func ParseFormat(name string) (Format, error) {
	layout, err := sample.Parse(name)
	if err != nil {
		return "", refusal{err, ErrFormat}
	}
	return Format(layout.String()), nil
}

// Size is the number of bytes in a sample, or 0 for an unknown format.
func (f Format) Size() int { return f.layout().Size() }

// Bits is the resolution of I and of Q in an integer format, and 0 for any other.
func (f Format) Bits() int {
	if l := f.layout(); l.Kind == sample.Signed || l.Kind == sample.Unsigned {
		return l.Bits
	}
	return 0
}

func (f Format) layout() sample.Format {
	layout, _ := sample.Parse(string(f))
	return layout
}

// Origin says where a source's rate or frequency came from.
type Origin string

// The origins, in order of precedence.
const (
	FromOptions  Origin = "option"
	FromMetadata Origin = "metadata"
	FromName     Origin = "name"
)

// Info describes a stream of samples. A zero field is not known.
type Info struct {
	RateHz      float64
	FrequencyHz float64 // the centre; a label only, which never tunes a radio
	Format      Format  // how a source stores its samples
	Samples     int64
	Time        time.Time // of the first sample
	Description string

	// Settings is the JSON object that describes the signal. SigMF keeps it as it is.
	Settings json.RawMessage

	RateFrom, FrequencyFrom Origin

	// Notes pass from a SigMF source to a SigMF destination.
	Notes Notes
}

// Notes are a SigMF recording's annotations, captures and other keys. [Skip] and the packages playback and
// channel keep them true. A program that moves the samples in time or frequency by itself clears them.
type Notes = sigmf.Notes

// Source is a stream of samples.
type Source interface {
	Info() Info

	// Read stores up to len(dst) samples and returns how many. It waits for
	// at least one, and returns 0 and io.EOF at the end.
	Read(dst []complex64) (int, error)

	Close() error
}

// Lender is a Source that can hand out its own memory, which saves Pump a copy.
type Lender interface {
	Source

	// Next returns the next samples, valid until the next call, or io.EOF.
	Next() ([]complex64, error)
}

// Sink takes a stream of samples. It ends with Close or Abort; once it has
// ended, both do nothing, so Abort can be deferred.
type Sink interface {
	// Write takes all of samples, and neither changes nor keeps them. If the
	// program reading a pipe or a socket has gone, the error matches io.ErrClosedPipe.
	Write(samples []complex64) error

	// Close delivers what was written: a file gets its name, a radio sends its last sample.
	Close() error

	// Abort stops at once. A file that the sink would have replaced stays as it was.
	Abort()

	Stats() Stats
}

// Paced is a Sink that consumes samples in real time, and runs dry if its writer pauses.
type Paced interface {
	Sink

	// Queued is the length of signal written and not yet sent. Any goroutine may call it.
	Queued() time.Duration
}

// Releaser is a Paced sink that can pause.
type Releaser interface {
	Paced

	// Release sends what is queued, and leaves a radio idle and free for other programs. The next Write takes it again.
	Release() error
}

// Stats counts what a Sink has taken.
type Stats struct {
	Samples   int64
	Saturated int64 // samples with I or Q beyond an integer format's range
	Underruns int64 // times a Paced sink ran dry
	// UnderrunsUnknown says that the radio cannot count them, so that Underruns has only those that this computer saw.
	UnderrunsUnknown bool
}

// Options adjust Open, Create and Describe. The zero value serves.
type Options struct {
	// Format is needed where the name does not give it. It overrides the extension of a raw source.
	Format Format

	// RateHz and FrequencyHz override what a source's metadata or name says.
	// FrequencyHz is also what a radio is tuned to.
	RateHz, FrequencyHz float64

	// HackRF is the older form of Controls.
	//
	// Deprecated: Use Controls.
	HackRF HackRFOptions

	// Hash gives a SigMF recording its SHA-512 at any size, not only up to HashedBytes.
	Hash bool

	// IgnoreHash reads a SigMF recording without checking its SHA-512.
	IgnoreHash bool

	// Inputs are the names of sources and other files that Create must not replace.
	Inputs []string

	// Stdin and Stdout stand for "-". They default to the process's own.
	Stdin  io.Reader
	Stdout io.Writer

	// Warn is told of what is odd but does not stop the work, such as a partial last sample.
	Warn func(message string)

	Controls Controls // of a radio

	// FullScale, if not 0, is the stored value that a source gives as 1, such as 2048 for 12 bits in an int16.
	FullScale float64

	// Mirrored undoes a source's mirrored spectrum, as swapping I and Q makes, by conjugating it.
	Mirrored bool
}

func (o Options) warnf(format string, args ...any) {
	if o.Warn != nil {
		o.Warn(fmt.Sprintf(format, args...))
	}
}

// checkTuning refuses a rate or a frequency that is neither unknown (0) nor in range.
func checkTuning(rateHz, frequencyHz float64) error {
	if rateHz != 0 && !(rateHz >= MinRateHz && rateHz <= MaxRateHz) {
		return fmt.Errorf("the sample rate is %g: it must be from %d to %g samples per second", rateHz, MinRateHz, MaxRateHz)
	}
	if !(frequencyHz >= -MaxFrequencyHz && frequencyHz <= MaxFrequencyHz) {
		return fmt.Errorf("the centre frequency is %g Hz: it must be within %g Hz", frequencyHz, MaxFrequencyHz)
	}
	return nil
}
