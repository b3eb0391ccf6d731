package radio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/lowcrest/lowcrest/internal/ctxio"
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/radio/internal/filename"
	"github.com/lowcrest/lowcrest/radio/internal/sample"
	"github.com/lowcrest/lowcrest/radio/internal/sigmf"
)

// byteSource reads samples from a stream of bytes.
type byteSource struct {
	name    string
	info    Info
	options Options
	in      io.Reader
	close   func() error

	codec   sample.Codec
	size    int
	buffer  []byte
	partial []byte // the bytes of a sample that a read split
	floats  bool
	count   int64
	stopped error // what ended the bytes
	err     error
}

func newByteSource(name string, in io.Reader, closer func() error, info Info, o Options) *byteSource {
	layout := info.Format.layout()
	s := &byteSource{
		name: name, info: info, options: o, in: in, close: closer,
		codec: sample.NewCodec(layout, simd.Best()), size: layout.Size(), floats: layout.Kind == sample.Float,
		partial: make([]byte, 0, layout.Size()),
	}
	if !s.codec.Native() {
		s.buffer = make([]byte, blockSamples*s.size)
	}
	return s
}

func (s *byteSource) Info() Info { return s.info }

func (s *byteSource) Close() error { return s.close() }

func (s *byteSource) Read(dst []complex64) (int, error) {
	if s.err != nil || len(dst) == 0 {
		return 0, s.err
	}
	data := sample.Bytes(dst)
	if s.buffer != nil {
		data = s.buffer[:min(len(dst), blockSamples)*s.size]
	}
	have := copy(data, s.partial)
	for have < s.size && s.stopped == nil {
		var more int
		more, s.stopped = s.in.Read(data[have:])
		have += more
	}
	n := have / s.size
	s.partial = append(s.partial[:0], data[n*s.size:have]...)
	if n == 0 {
		s.err = s.ending(s.stopped)
		return 0, s.err
	}
	if n, s.err = s.decode(dst[:n], data[:have]); n == 0 {
		return 0, s.err
	}
	s.count += int64(n)
	return n, nil
}

// decode fills dst from data, and returns how many samples are good and what is wrong with the next.
func (s *byteSource) decode(dst []complex64, data []byte) (int, error) {
	if s.count == 0 {
		if err := s.screenOpening(data); err != nil {
			return 0, err
		}
	}
	if s.buffer != nil {
		s.codec.Decode(dst, data)
	}
	if s.floats {
		return s.screenFloats(dst)
	}
	return len(dst), nil
}

// ending turns the error that stopped the bytes into the source's own.
func (s *byteSource) ending(err error) error {
	switch {
	case errors.Is(err, context.Canceled):
		return err
	case !errors.Is(err, io.EOF):
		return cannotRead(s.name, err)
	case s.count < s.info.Samples:
		return fmt.Errorf("%s ends after %d of its %d samples: it was cut short", s.name, s.count, s.info.Samples)
	case s.count == 0:
		return errEmpty(s.name)
	case len(s.partial) > 0 && s.info.Samples == 0:
		s.options.warnPartial(s.name, int64(len(s.partial)), s.info.Format)
	}
	return io.EOF
}

// setLength counts the samples in a known number of bytes.
func (s *byteSource) setLength(bytes int64) error {
	s.info.Samples = bytes / int64(s.size)
	if s.info.Samples == 0 {
		return errEmpty(s.name)
	}
	if extra := bytes % int64(s.size); extra != 0 {
		s.options.warnPartial(s.name, extra, s.info.Format)
	}
	return nil
}

func (o Options) warnPartial(name string, bytes int64, format Format) {
	o.warnf("%s ends in a partial sample (%d of %d bytes), which is left out: it was cut short, or is not %s", name, bytes, format.Size(), format)
}

func errEmpty(name string) error { return fmt.Errorf("%s is empty: it holds no samples", name) }

func cannotRead(name string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("cannot read %s: %w", name, err)
}

// input is an open file, FIFO or device.
type input struct {
	io.Reader
	file *os.File
	size int64 // −1 unless it is a regular file
}

func openInput(ctx context.Context, path string) (input, error) {
	file, err := ctxio.Open(ctx, path, os.O_RDONLY)
	if err != nil {
		return input{}, cannotRead(path, err)
	}
	stat, err := file.Stat()
	if err == nil && stat.IsDir() {
		err = errors.New("it is a folder; name a recording in it")
	}
	if err != nil {
		_ = file.Close()
		return input{}, cannotRead(path, err)
	}
	in := input{Reader: ctxio.Reader(ctx, file), file: file, size: -1}
	if stat.Mode().IsRegular() {
		in.size = stat.Size()
	}
	return in, nil
}

// source reads samples from data, which is size bytes of in, or −1 if unknown. On failure it closes in.
func (in input) source(name string, data io.Reader, size int64, info Info, o Options) (Source, error) {
	s := newByteSource(name, data, in.file.Close, info, o)
	if size >= 0 {
		if err := s.setLength(size); err != nil {
			return in.fail(err)
		}
	}
	return s, nil
}

func (in input) fail(err error) (Source, error) {
	_ = in.file.Close()
	return nil, err
}

func openStdin(ctx context.Context, _ Endpoint, o Options) (Source, error) {
	in := ctxio.Reader(ctx, cmp.Or[io.Reader](o.Stdin, os.Stdin))
	return newByteSource("standard input", in, func() error { return nil }, o.info(cmp.Or(o.Format, CF32)), o), nil
}

func openRaw(ctx context.Context, e Endpoint, o Options) (Source, error) {
	in, err := openInput(ctx, e.Name)
	if errors.Is(err, fs.ErrNotExist) {
		if _, found := os.Stat(e.Name + sigmf.MetaExtension); found == nil {
			err = fmt.Errorf("%w: did you mean %s%s?", err, e.Name, sigmf.MetaExtension)
		}
	}
	if err != nil {
		return nil, err
	}
	if o.Format == "" && e.Format == "" && in.size >= 0 {
		return in.fail(errNoFormat(e.Name))
	}
	note, err := readNote(e.Name)
	if err != nil && o.RateHz == 0 {
		return in.fail(err)
	}
	info, err := o.described(e.Name, cmp.Or(o.Format, e.Format, CF32), note.RateHz, note.FrequencyHz, time.Time{})
	if err != nil {
		return in.fail(err)
	}
	var data io.Reader = in
	if in.size >= 0 {
		data = io.LimitReader(in, in.size) // the length in Info holds, though the file may grow
	}
	return in.source(e.Name, data, in.size, info, o)
}

func errNoFormat(name string) error {
	extension := strings.ToLower(filepath.Ext(name))
	if slices.Contains([]string{".f32", ".f64", ".float", ".rf32", ".s16", ".i16", ".ri16", ".s8", ".i8", ".u8", ".u16"}, extension) {
		return refuse(ErrFormat, "the extension of %s means real-valued data, and only complex (I/Q) samples can be read: if it does hold I and Q in turn, state the format", name)
	}
	return refuse(ErrFormat, "the name %s does not give a sample format: end it in .cf32, .cs16, .cs8 or .cu8, or state the format", name)
}

// readNote reads the text file that a PortaPack saves beside its recordings, if there is one.
func readNote(name string) (filename.Facts, error) {
	if extension := strings.ToLower(filepath.Ext(name)); extension != ".c16" && extension != ".c8" {
		return filename.Facts{}, nil
	}
	path := filename.Beside(name, ".txt")
	if stat, _ := os.Stat(path); stat == nil || !stat.Mode().IsRegular() {
		return filename.Facts{}, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return filename.Facts{}, cannotRead(path, err)
	}
	defer file.Close()
	facts, err := filename.ParseNote(file)
	if err != nil {
		err = cannotRead(path, err)
	}
	return facts, err
}
