package radio

import (
	"cmp"
	"context"
	"io"
	"os"
	"slices"

	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/encoded"
	"github.com/lowcrest/lowcrest/internal/outfile"
	"github.com/lowcrest/lowcrest/radio/internal/iqtext"
	"github.com/lowcrest/lowcrest/radio/internal/sample"
)

// encoder writes samples as bytes, and counts them.
type encoder struct {
	out    io.Writer
	codec  sample.Codec
	size   int
	buffer []byte
	stats  Stats
}

var _ encoded.Sink = (*encoder)(nil)

func newEncoder(out io.Writer, format Format) encoder {
	e := encoder{out: out, codec: sample.NewCodec(format.layout(), simd.Best()), size: format.Size()}
	if !e.codec.Native() {
		e.buffer = make([]byte, blockSamples*e.size)
	}
	return e
}

func (e *encoder) Stats() Stats { return e.stats }

func (e *encoder) Write(samples []complex64) error {
	if e.codec.Native() {
		return e.WriteEncoded(sample.Bytes(samples), 0)
	}
	for block := range slices.Chunk(samples, blockSamples) {
		if err := e.WriteEncoded(e.buffer[:len(block)*e.size], e.codec.Encode(e.buffer, block)); err != nil {
			return err
		}
	}
	return nil
}

func (e *encoder) Encoding() (sampleBytes int, encode func(dst []byte, src []complex64) (saturated int)) {
	if e.codec.Native() {
		return e.size, nil
	}
	return e.size, e.codec.Encode
}

func (e *encoder) WriteEncoded(data []byte, saturated int) error {
	n, err := e.out.Write(data)
	e.stats.Saturated += int64(saturated)
	e.stats.Samples += int64(n / e.size)
	return err
}

// fileSink writes samples to a file or a pipe.
type fileSink struct {
	encoder
	file       *outfile.File
	companions []*outfile.File
	finish     func() error // completes headers and companions, once the length is known
	discard    func()       // if not nil, removes what finish would have used
	failure    error
	ended      bool
}

func newFileSink(file *outfile.File, format Format) *fileSink {
	return &fileSink{encoder: newEncoder(file, format), file: file}
}

// newBareSink writes samples with no header, in a format that may be text.
func newBareSink(file *outfile.File, e Endpoint) *fileSink {
	if e.Format != TextFormat {
		return newFileSink(file, e.Format)
	}
	s := newFileSink(file, CF32)
	s.out = iqtext.NewWriter(file, cmp.Or(textSeparators[e.extension()], ','))
	return s
}

func createStdout(ctx context.Context, e Endpoint, _ Info, o Options) (Sink, error) {
	return newBareSink(outfile.Stream(ctx, "standard output", cmp.Or[io.Writer](o.Stdout, os.Stdout)), e), nil
}

func createRaw(ctx context.Context, e Endpoint, _ Info, _ Options) (Sink, error) {
	file, err := outfile.Create(ctx, e.Name)
	if err != nil {
		return nil, err
	}
	return newBareSink(file, e), nil
}

// begin writes what comes before the samples, and returns the sink, ready for them.
func (s *fileSink) begin(header []byte) (Sink, error) {
	if _, err := s.file.Write(header); err != nil {
		s.Abort()
		return nil, err
	}
	return s, nil
}

func (s *fileSink) Write(samples []complex64) error {
	if s.failure == nil {
		s.failure = s.encoder.Write(samples)
	}
	return s.failure
}

func (s *fileSink) WriteEncoded(data []byte, saturated int) error {
	if s.failure == nil {
		s.failure = s.encoder.WriteEncoded(data, saturated)
	}
	return s.failure
}

func (s *fileSink) Close() error {
	if s.ended {
		return nil
	}
	defer s.Abort()
	if s.failure != nil && s.file.Seekable() {
		return s.failure // a file with a hole must not pass for whole
	}
	if s.finish != nil {
		if err := s.finish(); err != nil {
			return err
		}
	}
	return s.file.Commit(s.companions...)
}

func (s *fileSink) Abort() {
	s.ended = true
	s.file.Abort()
	if s.discard != nil {
		s.discard()
	}
	for _, companion := range s.companions {
		companion.Abort()
	}
}
