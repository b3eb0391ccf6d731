package stream

import (
	"errors"
	"fmt"
	"io"
	"runtime/debug"
)

// Pipeline turns blocks into samples, on one goroutine or several.
//
// Workers take jobs in rotation. Two batons go round them: one gives the right
// to read blocks, the other holds the carry. All else runs in parallel.
type Pipeline struct {
	blocks io.Reader
	lanes  []*lane
	next   int // the lane that holds the next chunk
	lent   lent
	done   chan struct{}
	closed bool
	going  bool  // a burst has begun
	err    error // why there are no more chunks
}

// A lane is a worker and its links to the others.
type lane struct {
	*worker
	after  *lane
	turn   chan turn
	carry  chan []complex64
	free   chan []complex64
	chunks chan chunk
}

// A turn is the right to read the next blocks.
type turn struct {
	subframe int64
	end      error // what the reader returned, once it has failed or ended
}

type chunk struct {
	samples []complex64
	end     error // set on a burst's last chunk
}

// lent is the buffer that the caller of Next holds.
type lent struct {
	from   *lane
	buffer []complex64
}

// NewPipeline starts threads workers, which read nothing before the first Next.
// A single one runs inside Next.
func NewPipeline(d Design, blocks io.Reader, threads int) *Pipeline {
	p := &Pipeline{blocks: blocks, done: make(chan struct{})}
	buffers := min(threads, 2)
	for range threads {
		l := &lane{
			worker: newWorker(d), turn: make(chan turn, 1), carry: make(chan []complex64, 1),
			free: make(chan []complex64, buffers), chunks: make(chan chunk, buffers+1),
		}
		for range buffers {
			l.free <- d.newBuffer()
		}
		p.lanes = append(p.lanes, l)
	}
	for i, l := range p.lanes {
		l.after = p.lanes[(i+1)%threads]
	}
	p.lanes[0].carry <- make([]complex64, 2*d.Lead())
	if threads > 1 {
		for _, l := range p.lanes {
			go p.work(l)
		}
	}
	return p
}

// Next returns the next samples, which last until the next call. After the
// last of them it returns the reader's error: io.EOF at a clean end.
func (p *Pipeline) Next() ([]complex64, error) {
	if !p.going {
		p.going = true
		p.lanes[p.next].turn <- turn{}
	}
	for p.err == nil {
		if p.lent.from != nil {
			p.lent.from.free <- p.lent.buffer
		}
		l := p.lanes[p.next]
		if len(p.lanes) == 1 {
			p.job(l)
		}
		c := <-l.chunks
		p.next, p.err = (p.next+1)%len(p.lanes), c.end
		p.lent = lent{l, c.samples[:cap(c.samples)]}
		if len(c.samples) > 0 {
			return c.samples, nil
		}
	}
	return nil, p.err
}

// Resume starts another burst from the same reader, after Next gave io.EOF.
func (p *Pipeline) Resume() {
	if errors.Is(p.err, io.EOF) {
		p.err, p.going = nil, false
	}
}

// Close ends the workers. One that waits in the reader ends when that returns.
func (p *Pipeline) Close() {
	if !p.closed {
		p.closed, p.err = true, io.ErrClosedPipe
		close(p.done)
	}
}

func (p *Pipeline) work(l *lane) {
	// A panic here would end the process with a radio still keyed.
	defer func() {
		if fault := recover(); fault != nil {
			l.chunks <- chunk{end: fmt.Errorf("the transmitter failed: %v\n%s", fault, debug.Stack())}
		}
	}()
	for p.job(l) {
	}
}

// job makes one chunk, unless the pipeline is closed first.
func (p *Pipeline) job(l *lane) bool {
	out, ok := await(l.free, p.done)
	if !ok {
		return false
	}
	t, ok := await(l.turn, p.done)
	if !ok {
		return false
	}
	count := 0
	if t.end == nil {
		count, t.end = p.read(l)
	}
	var end error
	if count > 0 {
		l.after.turn <- turn{t.subframe + int64(count), t.end}
	} else {
		end = t.end
	}
	raw := l.synthesise(out, t.subframe, count)
	carry, ok := await(l.carry, p.done)
	if !ok {
		return false
	}
	raw = l.join(raw, carry)
	l.after.carry <- carry
	l.chunks <- chunk{l.treat(raw), end}
	return true
}

// read takes a job's blocks. A short last block is filled with zeros.
func (p *Pipeline) read(l *lane) (count int, end error) {
	n, size := 0, l.design.BlockBytes
	for n < len(l.blocks) && end == nil {
		var got int
		got, end = p.blocks.Read(l.blocks[n:])
		n += got
	}
	clear(l.blocks[n:])
	return (n + size - 1) / size, end
}

func await[T turn | []complex64](from <-chan T, done <-chan struct{}) (value T, ok bool) {
	select {
	case value = <-from:
		return value, true
	case <-done:
		return value, false
	}
}
