package input

import (
	"errors"
	"io"
)

// Span gives a seeker's place and how many bytes follow it, and leaves it there.
func Span(seeker io.Seeker) (start, size int64, err error) {
	start, err = seeker.Seek(0, io.SeekCurrent)
	end, endErr := seeker.Seek(0, io.SeekEnd)
	_, backErr := seeker.Seek(start, io.SeekStart)
	return start, max(end-start, 0), errors.Join(err, endErr, backErr)
}
