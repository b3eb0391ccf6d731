package ctxio

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"testing"
	"testing/iotest"
)

func TestReaderIsAWellBehavedReader(t *testing.T) {
	content := bytes.Repeat([]byte("0123456789"), 30)
	if err := iotest.TestReader(Reader(t.Context(), bytes.NewReader(content)), content); err != nil {
		t.Error(err)
	}
}

// late fills its caller's buffer only after the context has ended.
type late struct {
	cancel           func()
	returned, filled chan struct{}
}

func (l late) Read(p []byte) (int, error) {
	l.cancel()
	<-l.returned
	defer close(l.filled)
	return copy(p, "late"), nil
}

func TestAnAbandonedReadLeavesTheCallersMemoryAlone(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	source, buffer := late{cancel, make(chan struct{}), make(chan struct{})}, []byte("mine")
	n, err := Reader(ctx, source).Read(buffer)
	close(source.returned)
	<-source.filled
	if n != 0 || !errors.Is(err, context.Canceled) || string(buffer) != "mine" {
		t.Errorf("%d bytes, %v, and the buffer holds %q", n, err, buffer)
	}
}

func TestAPipeCostsNoAllocation(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	defer w.Close()
	in, out, buffer := Reader(t.Context(), r), Writer(t.Context(), w), make([]byte, 100)
	allocations := testing.AllocsPerRun(200, func() {
		if _, err = out.Write(buffer); err == nil {
			_, err = io.ReadFull(in, buffer)
		}
	})
	if allocations != 0 || err != nil {
		t.Errorf("%v allocations, error %v", allocations, err)
	}
}
