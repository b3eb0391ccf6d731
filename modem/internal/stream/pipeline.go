package stream

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"runtime/debug"
	"time"
)

// Pipeline turns blocks into samples, on one goroutine or several.
//
// Workers take jobs in rotation. Three batons go round them: one gives the right to read
// blocks, one holds the carry, and one the output's place. All else runs in parallel.
type Pipeline struct {
	blocks io.Reader
	lanes  []*lane
	next   int // the lane that holds the next chunk
	lent   lent
	done   chan struct{}
	closed bool
	going  bool  // a burst has begun
	err    error // why there are no more chunks

	buffers []*buffer
	encode  func(dst []byte, src []complex64) (saturated int) // nil for none
}

// A lane is a worker and its links to the others.
type lane struct {
	*worker
	finisher
	raw []complex64 // for a job that is resampled; any other is made in a free buffer
	end error       // of the job in hand, if it is a burst's last

	after  *lane
	turn   chan turn
	carry  chan []complex64
	place  chan *place
	free   chan *buffer
	chunks chan chunk
}

// A turn is the right to read the next blocks.
type turn struct {
	subframe int64
	end      error // what the reader returned, once it has failed or ended
}

// A buffer has room for a chunk's samples, and for their bytes if they are encoded.
type buffer struct {
	samples []complex64
	bytes   []byte
}

type chunk struct {
	in        *buffer
	samples   []complex64
	saturated int
	more      bool  // of the same job follows
	end       error // set on a burst's last chunk
}

// lent is what the caller of Next holds.
type lent struct {
	from *lane
	chunk
}

// NewPipeline starts threads workers, which read nothing before the first Next.
// A single one runs inside Next.
func NewPipeline(d Design, blocks io.Reader, threads int) *Pipeline {
	p := &Pipeline{blocks: blocks, done: make(chan struct{})}
	for range threads {
		l := &lane{
			worker: newWorker(d), finisher: d.Output.newFinisher(d.Path),
			turn: make(chan turn, 1), carry: make(chan []complex64, 1), place: make(chan *place, 1),
		}
		buffers := [][]complex64{d.newBuffer()}
		switch {
		case l.resampler != nil && threads > 1:
			l.raw, buffers = buffers[0], d.Output.newPieces(2*len(buffers[0]))
		case l.resampler != nil:
			l.raw, buffers = buffers[0], d.Output.newPieces(1)
		case threads > 1:
			buffers = append(buffers, d.newBuffer())
		}
		l.free, l.chunks = make(chan *buffer, len(buffers)), make(chan chunk, len(buffers)+1)
		for _, samples := range buffers {
			b := &buffer{samples: samples}
			p.buffers = append(p.buffers, b)
			l.free <- b
		}
		p.lanes = append(p.lanes, l)
	}
	for i, l := range p.lanes {
		l.after = p.lanes[(i+1)%threads]
	}
	p.lanes[0].carry <- make([]complex64, 2*d.Lead())
	p.lanes[0].place <- d.Output.start()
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
			p.lent.from.free <- p.lent.in
		}
		l := p.lanes[p.next]
		if len(p.lanes) == 1 {
			p.step(l)
		}
		c := <-l.chunks
		if p.err = c.end; !c.more {
			p.next = (p.next + 1) % len(p.lanes)
		}
		p.lent = lent{l, c}
		if len(c.samples) > 0 {
			return c.samples, nil
		}
	}
	return nil, p.err
}

// Encode has the workers encode each chunk, and returns what gives the bytes of the last that Next returned.
// It comes before the first Next.
func (p *Pipeline) Encode(sampleBytes int, encode func(dst []byte, src []complex64) (saturated int)) func() ([]byte, int) {
	p.encode = encode
	for _, b := range p.buffers {
		b.bytes = make([]byte, sampleBytes*len(b.samples))
	}
	return func() ([]byte, int) { return p.lent.in.bytes[:sampleBytes*len(p.lent.samples)], p.lent.saturated }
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
	for p.step(l) {
		if !l.busy() {
			runtime.Gosched() // or the caller, once woken, would wait until every buffer was full
		}
	}
}

// step makes one chunk, unless the pipeline is closed first.
func (p *Pipeline) step(l *lane) bool {
	b, ok := await(l.free, p.done)
	if !ok || !l.busy() && !p.job(l, b.samples) {
		return false
	}
	c := chunk{in: b, samples: l.next(b.samples), more: l.busy()}
	if p.encode != nil {
		c.saturated = p.encode(b.bytes, c.samples)
	}
	if !c.more {
		c.end = l.end
	}
	l.chunks <- c
	return true
}

// job makes the next job's samples and gives them to the finisher, unless the pipeline is closed first.
func (p *Pipeline) job(l *lane, raw []complex64) bool {
	t, ok := await(l.turn, p.done)
	if !ok {
		return false
	}
	count := 0
	if t.end == nil {
		count, t.end = p.read(l)
	}
	if l.end = nil; count > 0 {
		l.after.turn <- turn{t.subframe + int64(count), t.end}
	} else {
		l.end = t.end
	}
	if l.raw != nil {
		raw = l.raw
	}
	raw = l.synthesise(raw, t.subframe, count)
	carry, ok := awaitSoon(l.carry, p.done)
	if !ok {
		return false
	}
	raw = l.join(raw, carry)
	l.after.carry <- carry
	treated := l.treat(raw)
	at, ok := awaitSoon(l.place, p.done)
	if !ok {
		return false
	}
	l.begin(treated, at, count == 0)
	l.after.place <- at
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

func await[T turn | []complex64 | *place | *buffer](from <-chan T, done <-chan struct{}) (value T, ok bool) {
	select {
	case value = <-from:
		return value, true
	case <-done:
		return value, false
	}
}

// awaitSoon is await for a baton that a running worker is about to pass. To sleep and wake would take longer.
func awaitSoon[T []complex64 | *place](from <-chan T, done <-chan struct{}) (T, bool) {
	const patience = 100 * time.Microsecond
	for start := time.Now(); len(from) == 0 && time.Since(start) < patience; {
		runtime.Gosched()
	}
	return await(from, done)
}
