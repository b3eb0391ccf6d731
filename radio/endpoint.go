package radio

import (
	"cmp"
	"context"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/lowcrest/lowcrest/internal/outfile"
)

// Kind is the sort of thing that a name stands for.
type Kind string

// The kinds of source and destination.
const (
	Raw     Kind = "raw"     // bare samples in a file, a FIFO or a device
	Stdio   Kind = "stdio"   // "-"
	SigMF   Kind = "sigmf"   // a pair of .sigmf-meta and .sigmf-data
	Archive Kind = "archive" // a SigMF archive
	WAV     Kind = "wav"
	ZeroMQ  Kind = "zeromq"
	HackRF  Kind = "hackrf"
	Text    Kind = "text"   // .csv, .tsv or .txt
	NumPy   Kind = "numpy"  // .npy or .npz
	MATLAB  Kind = "matlab" // .mat
	SDRIQ   Kind = "sdriq"  // SDRangel's own
)

// Endpoint is what a source's or a destination's name says about it.
type Endpoint struct {
	Name   string
	Kind   Kind
	Format Format   // empty where the name leaves it open
	Files  []string // the samples' file first
	Serial string   // of a radio; empty for any
	Paced  bool     // its Sink is Paced
	Driver *Driver  // nil but for a radio
}

// Bits is the resolution of a radio's converter, or else [Format.Bits].
func (e Endpoint) Bits() int {
	if e.Driver != nil && e.Driver.Bits > 0 {
		return e.Driver.Bits
	}
	return e.Format.Bits()
}

// extensions gives the format of a raw file. The digits of .complex16s count both components.
var extensions = map[string]Format{
	".cf32": CF32, ".fc32": CF32, ".cfile": CF32, ".complex": CF32,
	".cs16": CS16, ".sc16": CS16, ".ci16": CS16, ".c16": CS16, ".complex32s": CS16,
	".cs8": CS8, ".sc8": CS8, ".ci8": CS8, ".c8": CS8, ".complex16s": CS8,
	".cu8": CU8, ".complex16u": CU8,
	".cf64": "cf64", ".fc64": "cf64", ".cs32": "cs32", ".sc32": "cs32", ".cu16": "cu16", ".complex32u": "cu16",
}

// Identify says what name stands for, without opening it.
func Identify(name string) (Endpoint, error) {
	e, _, err := identify(name)
	return e, err
}

// Describe says what Create would make of its arguments, with the format
// settled, or returns the refusal that Create would. It changes nothing.
func Describe(name string, info Info, o Options) (Endpoint, error) {
	e, m, err := identifyDest(name, o.Format)
	if err != nil {
		return e, err
	}
	return m.describe(e, info, o)
}

func (m medium) describe(e Endpoint, info Info, o Options) (_ Endpoint, err error) {
	if e, err = e.probed(context.Background(), true, o); err != nil {
		return e, err
	}
	if e.Format, err = e.formatToWrite(o.Format); err != nil {
		return e, err
	}
	if err := checkTuning(info.RateHz, info.FrequencyHz); err != nil {
		return e, err
	}
	if m.checkWritable != nil {
		if err := m.checkWritable(e, info, o); err != nil {
			return e, err
		}
	}
	if err := e.checkFiles(o); err != nil {
		return e, err
	}
	if len(e.Files) > 0 {
		err = outfile.CheckSpace(e.Files[0], e.Bytes(info.Samples))
	}
	return e, err
}

// Bytes is the size of that many samples at e, without headers or metadata.
func (e Endpoint) Bytes(samples int64) int64 {
	size := int64(e.Format.Size())
	if size > 0 && samples > math.MaxInt64/size {
		return math.MaxInt64
	}
	return samples * size
}

// Files lists the files that reading the source name depends on.
func Files(name string) []string {
	e, _ := IdentifySource(name)
	if e.Kind == Stdio {
		return []string{"/dev/stdin"}
	}
	if len(e.Files) == 1 {
		return append(e.Files, companions(name)...)
	}
	if e.Kind != SigMF || outfile.InPlace(e.Files[1]) {
		return e.Files
	}
	if rec, err := readMetadata(context.Background(), e.Files[1]); err == nil && rec.Dataset != "" {
		return append(e.Files, filepath.Join(filepath.Dir(name), rec.Dataset))
	}
	return e.Files
}

func (e Endpoint) formatToWrite(asked Format) (format Format, err error) {
	if asked != "" {
		if asked, err = ParseFormat(string(asked)); err != nil {
			return "", err
		}
	}
	format = cmp.Or(asked, e.Format, CF32)
	if e.Kind == WAV {
		format = cmp.Or(asked, CS16) // the one that every program reads
	}
	switch {
	case e.Driver != nil && format != e.Format:
		return "", refuse(ErrFormat, "a %s takes %s samples, not %s: leave the format out", e.Driver.Name, e.Format, format)
	case format == TextFormat && e.Kind != Text && e.Kind != Stdio && (e.Kind != Raw || e.Format != ""):
		return "", refuse(ErrFormat, "%s cannot hold text: end the name in .csv, or leave the format out", e.Name)
	case e.Format != "" && format != e.Format:
		return "", refuse(ErrFormat, "the name %s means %s samples, and other programs would misread %s in it: end it in .%[3]s, or leave the format out", e.Name, e.Format, format)
	case !format.layout().Writable() && format != TextFormat:
		return "", refuse(ErrFormat, "%s samples can be read but not written: choose cf32, cs16, cs8 or cu8 as the format", format)
	case e.Kind == Raw && e.Format == "" && asked == "" && !outfile.InPlace(e.Name):
		if info, err := os.Stat(e.Name); err == nil && info.IsDir() {
			return "", outfile.Check(e.Name)
		}
		return "", refuse(ErrFormat, "the name %s does not give a sample format: end it in .sigmf-meta, .cf32, .cs16, .cs8, .cu8, .wav, .csv, .npy or .mat, or state the format", e.Name)
	}
	return format, nil
}

// Bare reports whether the samples come with nothing that could say their rate.
func (e Endpoint) Bare() bool {
	return slices.Contains([]Kind{Raw, Stdio, ZeroMQ, Text, NumPy}, e.Kind)
}

// yields reports whether the name may be that of bare samples after all, if their format is stated.
func (e Endpoint) yields() bool {
	return slices.Contains([]Kind{Text, NumPy, MATLAB, SDRIQ}, e.Kind)
}

// Rereadable reports whether the source name can be opened again to give the same samples.
func Rereadable(name string) bool {
	files := Files(name)
	return name != "-" && len(files) > 0 && !slices.ContainsFunc(files, outfile.InPlace)
}

// Streams reports whether another program takes a destination's samples as they are written.
func (e Endpoint) Streams(o Options) bool {
	if file, isFile := cmp.Or[io.Writer](o.Stdout, os.Stdout).(*os.File); isFile && e.Kind == Stdio {
		info, err := file.Stat()
		return err != nil || !info.Mode().IsRegular()
	}
	return !e.FillsDisk()
}

// FillsDisk reports whether a destination keeps all that it is given.
func (e Endpoint) FillsDisk() bool {
	if len(e.Files) == 0 {
		return false
	}
	info, err := os.Stat(e.Files[0])
	return err != nil || info.Mode().IsRegular()
}
