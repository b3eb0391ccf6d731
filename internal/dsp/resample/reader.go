package resample

// readSamples is about the most that a Reader takes, or makes, at a time.
const readSamples = 1 << 14

// Reader resamples what a function reads. When that fails or ends, Reader
// gives out the filter's tail and then the same error.
type Reader struct {
	resampler      *Resampler
	read           func([]complex64) (int, error)
	in, out, ready []complex64
	err            error
}

// NewReader returns a Reader that takes over r.
func NewReader(r *Resampler, read func(dst []complex64) (int, error)) *Reader {
	n := int(readSamples / max(1, r.ratio))
	return &Reader{resampler: r, read: read, in: make([]complex64, n), out: make([]complex64, r.MaxOut(n)+r.MaxOut(0))}
}

// Next returns at least one sample, valid until the next call, or an error.
func (r *Reader) Next() ([]complex64, error) {
	for len(r.ready) == 0 {
		if r.err != nil {
			return nil, r.err
		}
		var n int
		n, r.err = r.read(r.in)
		if n = r.resampler.Process(r.out, r.in[:n]); r.err != nil {
			n += r.resampler.Flush(r.out[n:])
		}
		r.ready = r.out[:n]
	}
	samples := r.ready
	r.ready = nil
	return samples, nil
}

// Read is Next with a copy.
func (r *Reader) Read(dst []complex64) (int, error) {
	samples, err := r.Next()
	n := copy(dst, samples)
	r.ready = samples[n:]
	return n, err
}
