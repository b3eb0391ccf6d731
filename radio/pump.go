package radio

import (
	"context"
	"errors"
	"io"
)

// blockSamples is the most that is read or converted at once: few system calls, and still in cache.
const blockSamples = 1 << 15

// Pump writes src to dst until src or ctx ends, and then ends dst. After each
// block it calls progress, if not nil, with the number of samples so far.
//
// When ctx ends, dst is closed, which leaves a valid, shorter recording, and
// Pump returns ctx's error. After any other error, or if ctx ended before the
// first sample, dst is aborted. The caller closes src.
func Pump(ctx context.Context, dst Sink, src Source, progress func(samples int64)) error {
	defer dst.Abort()
	next := blocks(src)
	var total int64
	for ctx.Err() == nil {
		block, err := next()
		if len(block) > 0 {
			if writeErr := dst.Write(block); writeErr != nil {
				err = writeErr
			} else if total += int64(len(block)); progress != nil {
				progress(total)
			}
		}
		switch {
		case ctx.Err() != nil: // Ctrl-C also ends the other programs of a pipeline, so their errors follow from it
		case errors.Is(err, io.EOF):
			return dst.Close()
		case err != nil:
			return err
		}
	}
	if total > 0 {
		if err := dst.Close(); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// blocks returns src's Next, or the same made from its Read.
func blocks(src Source) func() ([]complex64, error) {
	if lender, ok := src.(Lender); ok {
		return lender.Next
	}
	buffer := make([]complex64, blockSamples)
	return func() ([]complex64, error) {
		n, err := src.Read(buffer)
		return buffer[:n], err
	}
}

// ReadFull reads until dst is full. With fewer samples it returns the error
// that stopped it, which is io.EOF at the end of src.
func ReadFull(src Source, dst []complex64) (n int, err error) {
	for n < len(dst) && err == nil {
		var more int
		more, err = src.Read(dst[n:])
		n += more
	}
	return n, err
}
