package crest

// Stream runs a Stage on a signal that comes in pieces, in constant memory. Output sample n
// belongs to input sample n, and does not depend on how the input is cut.
type Stream struct {
	process Process
	margin  int
	held    []complex64 // the margin before a stretch, then as much of it and its other margin as has come
	work    []complex64
}

// NewStream starts a signal that has silence before it.
func NewStream(stage Stage) *Stream {
	margin := stage.Margin()
	size := max(1<<14, 16*margin) // long enough that the margins add little work
	return &Stream{process: stage.Start(), margin: margin, held: make([]complex64, margin, size), work: make([]complex64, size)}
}

// Append takes src, and appends to dst the output that is ready. That lags by some thousands of samples.
func (s *Stream) Append(dst, src []complex64) []complex64 {
	for len(src) > 0 {
		n := min(len(src), cap(s.held)-len(s.held))
		if s.held, src = append(s.held, src[:n]...), src[n:]; len(s.held) == cap(s.held) {
			copy(s.work, s.held)
			dst = append(dst, s.process(s.work)...)
			s.held = s.held[:copy(s.held, s.held[len(s.held)-2*s.margin:])]
		}
	}
	return dst
}

// Flush appends the rest of the output to dst, and makes the Stream ready for another signal.
func (s *Stream) Flush(dst []complex64) []complex64 {
	end := len(dst) + len(s.held) - s.margin
	for silence := make([]complex64, 1<<10); len(dst) < end; {
		dst = s.Append(dst, silence)
	}
	s.held = s.held[:s.margin]
	clear(s.held)
	return dst[:end]
}

// Apply returns what stage makes of samples, which it leaves as they are. The result is as long.
func Apply(stage Stage, samples []complex64) []complex64 {
	s := NewStream(stage)
	return s.Flush(s.Append(make([]complex64, 0, len(samples)+cap(s.held)), samples))
}
