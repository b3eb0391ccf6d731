package send

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"
)

func TestReadAheadLosesNothingAndDoesNotWaitOutAPause(t *testing.T) {
	for most, seekable := range map[int]bool{4: false, 100: true} {
		ahead := ReadAhead(t.Context(), iotest.OneByteReader(strings.NewReader("all of it")), most)
		_, ok := ahead.(io.ReaderAt)
		if got, err := io.ReadAll(ahead); ok != seekable || string(got) != "all of it" || err != nil {
			t.Errorf("%d bytes ahead: %q, %v; seekable is %v", most, got, err, ok)
		}
	}
	broken := errors.New("broken")
	if got, err := io.ReadAll(ReadAhead(t.Context(), io.MultiReader(strings.NewReader("some"), iotest.ErrReader(broken)), 100)); string(got) != "some" || !errors.Is(err, broken) {
		t.Errorf("got %q, %v", got, err)
	}
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		go func() {
			_, _ = w.Write([]byte("before "))
			time.Sleep(time.Hour)
			_, _ = w.Write([]byte("after"))
			_ = w.Close()
		}()
		start := time.Now()
		ahead := ReadAhead(t.Context(), r, 100)
		waited := time.Since(start)
		if got, err := io.ReadAll(ahead); waited != time.Second || string(got) != "before after" || err != nil {
			t.Errorf("after %v: %q, %v", waited, got, err)
		}
	})
}
