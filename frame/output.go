package frame

import (
	"io"
	"math"
)

// output is where an Assembler puts its bytes.
type output interface {
	// window is how far past the first unreleased byte a write may end.
	window(live bool) int64
	write(data []byte, offset int64) error
	// release makes final the bytes from the last release up to end, which were all written, or none.
	release(end int64, written bool) error
}

type fileOutput struct {
	file io.WriterAt
	size int64
}

func (*fileOutput) window(bool) int64 { return math.MaxInt64 }

func (f *fileOutput) write(data []byte, offset int64) error {
	f.size = max(f.size, offset+int64(len(data)))
	_, err := f.file.WriteAt(data, offset)
	return err
}

// release gives the file its full length when the last bytes are missing.
func (f *fileOutput) release(end int64, _ bool) error {
	if end <= f.size {
		return nil
	}
	return f.write([]byte{0}, end-1)
}

type pipeOutput struct {
	pipe io.Writer
	sent int64
	held []byte // a ring, made at the first gap
}

func (*pipeOutput) window(live bool) int64 {
	if live {
		return 0
	}
	return holdBytes
}

func (p *pipeOutput) write(data []byte, offset int64) error {
	if offset == p.sent {
		return p.send(data)
	}
	if p.held == nil {
		p.held = make([]byte, holdBytes)
	}
	n := copy(p.held[offset%holdBytes:], data)
	copy(p.held, data[n:])
	return nil
}

// zeros is only read.
var zeros [32 << 10]byte

func (p *pipeOutput) release(end int64, written bool) error {
	for p.sent < end {
		data := zeros[:]
		if written {
			data = p.held[p.sent%holdBytes:]
		}
		if err := p.send(data[:min(int64(len(data)), end-p.sent)]); err != nil {
			return err
		}
	}
	return nil
}

func (p *pipeOutput) send(data []byte) error {
	p.sent += int64(len(data))
	_, err := p.pipe.Write(data)
	return err
}
