package send

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/lowcrest/lowcrest/radio"
)

// ErrNoRoom is wrapped by the failure of a Render that has not begun, and so has left the signal as it was.
var ErrNoRoom = errors.New("it cannot be rendered ahead in the temporary folder (TMPDIR)")

// Render makes the whole signal now, in a temporary file of at least so many bits, from which Pump then
// sends it. Close removes the file. The signal must have a known length.
func (s *Signal) Render(bits int, progress func(samples int64)) (err error) {
	if s.folder, err = os.MkdirTemp("", "lowcrest-"); err != nil {
		return fmt.Errorf("%w: %w", ErrNoRoom, err)
	}
	ctx, name := s.blocks.ctx, filepath.Join(s.folder, "rendered.cs16")
	if bits <= 8 {
		name = filepath.Join(s.folder, "rendered.cs8")
	}
	sink, err := radio.Create(ctx, name, s.info, radio.Options{}) // which refuses a size that the disk cannot hold
	if err != nil {
		return fmt.Errorf("%w: %w", ErrNoRoom, err)
	}
	if err := radio.Pump(ctx, sink, s, progress); err != nil {
		return err
	}
	s.saturated = sink.Stats().Saturated
	if s.rendered, err = radio.Open(ctx, name, radio.Options{RateHz: s.info.RateHz}); err == nil {
		_ = os.RemoveAll(s.folder) // where an open file may go, no ending can leave it behind
	}
	return err
}
