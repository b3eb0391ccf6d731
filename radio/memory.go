package radio

import "io"

// FromSamples returns a Source of samples, which it does not copy. It sets info's Samples.
func FromSamples(samples []complex64, info Info) Source {
	info.Samples = int64(len(samples))
	return &memorySource{info, samples}
}

type memorySource struct {
	info Info
	rest []complex64
}

func (m *memorySource) Info() Info { return m.info }

func (m *memorySource) Close() error { return nil }

func (m *memorySource) Read(dst []complex64) (int, error) {
	if len(m.rest) == 0 {
		return 0, io.EOF
	}
	n := copy(dst, m.rest)
	m.rest = m.rest[n:]
	return n, nil
}

// Buffer is a Sink that collects samples in memory. The zero value is ready for use.
type Buffer struct {
	// Samples holds all that was written, also after Abort.
	Samples []complex64
}

// Write appends samples.
func (b *Buffer) Write(samples []complex64) error {
	b.Samples = append(b.Samples, samples...)
	return nil
}

// Close does nothing.
func (b *Buffer) Close() error { return nil }

// Abort does nothing.
func (b *Buffer) Abort() {}

// Stats counts the samples.
func (b *Buffer) Stats() Stats { return Stats{Samples: int64(len(b.Samples))} }

// SinkFunc returns a Sink that hands each block of samples to write, which must neither change
// nor keep them. An error from write ends a Pump, which returns it.
func SinkFunc(write func(samples []complex64) error) Sink { return &funcSink{write: write} }

type funcSink struct {
	write func([]complex64) error
	stats Stats
}

func (f *funcSink) Write(samples []complex64) error {
	err := f.write(samples)
	if err == nil {
		f.stats.Samples += int64(len(samples))
	}
	return err
}

func (f *funcSink) Close() error { return nil }

func (f *funcSink) Abort() {}

func (f *funcSink) Stats() Stats { return f.stats }

// WithInfo returns src under another description, such as with a rate that it did not know.
func WithInfo(src Source, info Info) Source { return relabelled{src, info} }

type relabelled struct {
	Source
	info Info
}

func (r relabelled) Info() Info { return r.info }
