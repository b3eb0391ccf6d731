package input

import (
	"context"
	"errors"
	"io"

	"github.com/lowcrest/lowcrest/radio"
)

const (
	readSamples = 1 << 14 // few enough to be still in the cache when they are used
	aheadChunks = 4
	aheadScale  = 8 // larger chunks pay for waking another thread
)

// Chunks gives use up to limit samples of src, for as long as it returns
// true. With ahead it reads on another goroutine, which it waits for, so that
// is only for sources that never block.
func Chunks(ctx context.Context, src radio.Source, limit int64, ahead bool, use func([]complex64) bool) error {
	if ahead {
		return readAhead(ctx, src, limit, use)
	}
	return ChunksInto(ctx, src, limit, func() []complex64 { return nil }, use)
}

// ChunksInto is Chunks on one goroutine, and reads each chunk into what room gives, unless that is nil.
func ChunksInto(ctx context.Context, src radio.Source, limit int64, room func() []complex64, use func([]complex64) bool) error {
	own := make([]complex64, readSamples)
	next := func() []complex64 {
		if chunk := room(); chunk != nil {
			return chunk
		}
		return own
	}
	return readInto(ctx, src, limit, next(), func(samples []complex64) []complex64 {
		if use(samples) {
			return next()
		}
		return nil
	})
}

// readInto reads into chunk, then into what swap gives for it, until that is nil.
func readInto(ctx context.Context, src radio.Source, limit int64, chunk []complex64, swap func([]complex64) []complex64) error {
	for limit > 0 && chunk != nil {
		if err := ctx.Err(); err != nil {
			return err
		}
		n, err := src.Read(chunk[:min(int64(len(chunk)), limit)])
		if limit -= int64(n); n > 0 {
			chunk = swap(chunk[:n])
		}
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
	}
	return nil
}

func readAhead(ctx context.Context, src radio.Source, limit int64, use func([]complex64) bool) error {
	empty, full := make(chan []complex64, aheadChunks), make(chan []complex64, aheadChunks)
	for range aheadChunks {
		empty <- make([]complex64, aheadScale*readSamples)
	}
	var err error
	go func() {
		defer close(full)
		err = readInto(ctx, src, limit, <-empty, func(samples []complex64) []complex64 {
			full <- samples
			return <-empty
		})
	}()
	wanted := true
	for samples := range full {
		if !wanted {
			continue
		}
		if wanted = use(samples); wanted {
			empty <- samples[:cap(samples)]
		} else {
			close(empty)
		}
	}
	if !wanted {
		return nil
	}
	return err
}
