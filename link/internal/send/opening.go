package send

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"time"

	"github.com/lowcrest/lowcrest/link/internal/plan"
	"github.com/lowcrest/lowcrest/radio"
)

// Opening is the first samples of a signal.
type Opening struct {
	Samples []complex64
	Whole   bool    // there are no more
	Speed   float64 // at which they were made, in times real time
}

// Open makes the first samples of the signal that New would, as many as subframes take. It does not
// move the payload. One that cannot be read ahead is replaced by the test pattern.
func Open(ctx context.Context, p plan.Signal, payload io.Reader, o Options, subframes int) (Opening, error) {
	if payload != nil {
		if payload = Ahead(payload); payload == nil || o.Datagrams {
			payload, o = nil, Options{Repeat: true, Threads: o.Threads}
		}
	}
	s, err := New(ctx, p, payload, o)
	if err != nil {
		return Opening{}, err
	}
	defer func() { _ = s.Close() }() // it only stops the workers
	samples := make([]complex64, min(s.tx.Samples(int64(subframes)), cmp.Or(s.info.Samples, math.MaxInt64)))
	clear(samples) // so that the memory's first use is not timed
	start := time.Now()
	n, err := radio.ReadFull(s, samples)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return Opening{samples[:n], int64(n) == s.info.Samples, float64(n) / s.info.RateHz / time.Since(start).Seconds()}, err
}

// Ahead returns a second reader of a payload, which consumes none of it, or nil if there can be none.
func Ahead(payload io.Reader) io.Reader {
	start, size, seekable := extent(payload)
	if ahead, ok := payload.(io.ReaderAt); ok && seekable && size > 0 {
		return io.NewSectionReader(ahead, start, size)
	}
	return nil
}

// ReadAhead waits for so many bytes of a piped payload. If it ends within them and without a pause, the
// result is all of it, which Open can read. Otherwise the result is a pipe again.
func ReadAhead(ctx context.Context, payload io.Reader, most int) io.Reader {
	const pause = time.Second
	if _, _, seekable := extent(payload); seekable {
		return payload
	}
	var start []byte
	for len(start) < most {
		next := make(chan chunk, 1)
		go func(into []byte) {
			n, err := payload.Read(into)
			next <- chunk{into[:n], err}
		}(make([]byte, min(most-len(start), 1<<16)))
		select {
		case c := <-next:
			if start = append(start, c.data...); errors.Is(c.err, io.EOF) {
				return bytes.NewReader(start)
			} else if c.err == nil {
				continue
			}
			next <- chunk{err: c.err}
		case <-time.After(pause):
		case <-ctx.Done():
		}
		return io.MultiReader(bytes.NewReader(start), &awaited{next: next}, payload)
	}
	return io.MultiReader(bytes.NewReader(start), payload)
}

type chunk struct {
	data []byte
	err  error
}

// awaited is a read that is under way.
type awaited struct {
	next chan chunk // nil once it has ended
	chunk
}

func (a *awaited) Read(dst []byte) (int, error) {
	if a.next != nil {
		a.chunk, a.next = <-a.next, nil
	}
	if len(a.data) == 0 {
		return 0, cmp.Or(a.err, io.EOF)
	}
	n := copy(dst, a.data)
	a.data = a.data[n:]
	return n, nil
}
