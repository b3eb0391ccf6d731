package send

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/lowcrest/lowcrest/radio"
)

// Render makes the whole signal now, in a temporary file of at least so many bits, from which Pump then
// sends it. Close removes the file. The signal must have a known length.
func (s *Signal) Render(bits int, progress func(samples int64)) (err error) {
	if s.folder, err = os.MkdirTemp("", "lowcrest-"); err == nil {
		name := filepath.Join(s.folder, "rendered.cs16")
		if bits <= 8 {
			name = filepath.Join(s.folder, "rendered.cs8")
		}
		err = s.renderTo(name, progress)
	}
	if err != nil && s.blocks.ctx.Err() == nil {
		return fmt.Errorf("the signal is too slow to send live, and could not be rendered in the temporary folder (TMPDIR): %w", err)
	}
	return err
}

func (s *Signal) renderTo(name string, progress func(samples int64)) error {
	ctx := s.blocks.ctx
	sink, err := radio.Create(ctx, name, s.info, radio.Options{})
	if err != nil {
		return err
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
