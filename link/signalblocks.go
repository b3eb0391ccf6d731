package link

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"sync/atomic"

	"github.com/lowcrest/lowcrest/frame"
	"github.com/lowcrest/lowcrest/internal/ctxio"
	"github.com/lowcrest/lowcrest/internal/units"
)

// maxRepeatedBytes is the most of a pipe that is kept in memory to be repeated.
const maxRepeatedBytes = 32 << 20

// A blockStream gives the transmitter its blocks: pass after pass of the payload,
// for as long as they are allowed. Once it has been set up, only the
// transmitter's goroutines use it, one at a time, but for its counters.
type blockStream struct {
	ctx      context.Context
	config   Config
	packer   *frame.Packer // nil for raw blocks
	capacity int           // payload bytes in a block

	pattern io.Reader   // of whole blocks; nil if there is a payload
	payload io.Reader   // the present pass
	rewind  func() bool // starts the next pass, or is nil
	live    *liveInput  // set if waiting for the payload would starve the sink
	drained bool        // the pass has no more bytes
	piped   bool

	passBlocks    int64 // 0 if not known
	allowed       int64 // blocks, before the stream or the burst must end
	bursts        bool  // each pass ends with io.EOF
	patternBlocks int64 // in a burst
	inPass        int64 // blocks so far
	loop          *loop

	block, unread []byte

	sent, payloadBytes atomic.Int64
	whole              atomic.Bool // a pass has been sent to its end
}

var errEmptyRaw = errors.New("the payload is empty, and raw blocks would make no signal: give it some bytes, or send it in packets")

func (b *blockStream) open(c Config, blockBytes int, payload io.Reader, repeat bool) (err error) {
	b.config, b.capacity, b.allowed, b.block = c, blockBytes, math.MaxInt64, make([]byte, blockBytes)
	if !c.Raw {
		if b.packer, err = frame.NewPacker(blockBytes, c.Seed); err != nil {
			return err
		}
		b.capacity = b.packer.Capacity()
	}
	if payload == nil {
		b.pattern = b.newPattern()
		return nil
	}
	start, size, seekable := extent(payload)
	if seekable {
		b.payload = payload
		if b.passBlocks = (size + int64(blockBytes) - 1) / int64(blockBytes); !c.Raw {
			b.passBlocks = b.packer.Blocks(size)
		}
	} else {
		b.payload, b.piped = ctxio.Reader(b.ctx, payload), true
	}
	switch {
	case repeat && seekable:
		b.rewind = func() bool {
			_, err := payload.(io.Seeker).Seek(start, io.SeekStart)
			return err == nil
		}
	case repeat:
		kept, again := new(keptPayload), new(bytes.Reader)
		b.payload = io.TeeReader(b.payload, kept)
		b.rewind = func() bool {
			again.Reset(*kept)
			b.payload, b.live = again, nil
			return true
		}
	}
	return nil
}

func (b *blockStream) newPattern() io.Reader {
	if b.packer == nil {
		return frame.NewPRBS(b.config.Seed)
	}
	packer := *b.packer
	return packer.Reader(nil)
}

// extent gives the place and the size of what is left of a file or the like.
func extent(payload io.Reader) (start, size int64, seekable bool) {
	seeker, ok := payload.(io.Seeker)
	if file, isFile := payload.(fs.File); isFile {
		info, err := file.Stat()
		ok = ok && err == nil && info.Mode().IsRegular()
	}
	if !ok {
		return 0, 0, false
	}
	start, size, err := span(seeker)
	return start, size, err == nil
}

// span gives a seeker's place and how many bytes follow it, and leaves it there.
func span(seeker io.Seeker) (start, size int64, err error) {
	start, err = seeker.Seek(0, io.SeekCurrent)
	end, endErr := seeker.Seek(0, io.SeekEnd)
	_, backErr := seeker.Seek(start, io.SeekStart)
	return start, max(end-start, 0), errors.Join(err, endErr, backErr)
}

type keptPayload []byte

func (k *keptPayload) Write(data []byte) (int, error) {
	if len(*k)+len(data) > maxRepeatedBytes {
		return 0, fmt.Errorf("a pipe can be repeated only up to %s: send it from a file", units.Bytes(maxRepeatedBytes))
	}
	*k = append(*k, data...)
	return len(data), nil
}

func (b *blockStream) Read(dst []byte) (int, error) {
	if len(b.unread) == 0 {
		next := b.next
		if b.loop != nil {
			next = b.nextOfLoop
		}
		if err := next(); err != nil {
			return 0, err
		}
		b.unread = b.block
		b.sent.Add(1)
	}
	n := copy(dst, b.unread)
	b.unread = b.unread[n:]
	return n, nil
}

// next fills block.
func (b *blockStream) next() error {
	if err := b.ctx.Err(); err != nil {
		return err
	}
	if b.allowed == 0 {
		return io.EOF
	}
	err := b.nextOfPass()
	if errors.Is(err, io.EOF) && (b.rewind != nil || b.pattern != nil) {
		if b.rewind != nil && !b.rewind() {
			return errors.New("the payload cannot be read again from its start: repeat a plain file")
		}
		if b.inPass, b.drained = 0, false; !b.bursts {
			err = b.nextOfPass()
		}
	}
	if err == nil {
		b.allowed--
		b.inPass++
	}
	return err
}

// nextOfPass fills block, or returns io.EOF after a pass's last.
func (b *blockStream) nextOfPass() error {
	if b.pattern != nil {
		if b.bursts && b.inPass == b.patternBlocks {
			return io.EOF
		}
		_, err := io.ReadFull(b.pattern, b.block)
		return err
	}
	if b.inPass < 0 {
		return io.EOF
	}
	data, err := b.gather(b.block[len(b.block)-b.capacity:])
	switch {
	case err != nil:
		return err
	case len(data) > 0 && b.packer == nil:
		clear(b.block[len(data):])
		b.whole.Store(b.whole.Load() || b.inPass+1 == b.passBlocks)
	case len(data) > 0:
		return b.packer.Data(b.block, data)
	case !b.drained:
		b.packer.Idle(b.block)
	case b.packer != nil:
		b.packer.End(b.block)
		b.whole.Store(true)
		b.inPass = math.MinInt64
	case b.inPass == 0:
		return errEmptyRaw
	default:
		b.whole.Store(true)
		return io.EOF
	}
	return nil
}

// gather fills room from the payload. It takes less at the end, or if live input pauses.
func (b *blockStream) gather(room []byte) ([]byte, error) {
	var n int
	var err error
	if b.live != nil && !b.drained {
		n, err = b.live.gather(room)
	}
	for b.live == nil && !b.drained && n < len(room) && err == nil {
		var more int
		more, err = b.payload.Read(room[n:])
		n += more
	}
	b.payloadBytes.Add(int64(n))
	if errors.Is(err, io.EOF) {
		b.drained = true
	} else if err != nil {
		return nil, fmt.Errorf("reading the payload: %w", err)
	}
	return room[:n], nil
}

// A loop begins with a frame of its own last block, which is cut off again: the
// filters then start in the state that the loop's end leaves them in.
type loop struct {
	period  int64
	last    []byte
	padding bool
}

// makeLoop returns the loop's length, given that of its content; 0 is not known.
func (b *blockStream) makeLoop(period, blocks int64) int64 {
	b.loop = &loop{period: period, last: make([]byte, len(b.block))}
	if b.pattern != nil {
		b.allowed = (blocks + period - 1) / period * period
		return b.allowed
	}
	// A payload's last block is not known ahead, so an idle one follows it.
	if b.packer != nil {
		b.packer.Idle(b.loop.last)
	}
	if blocks == 0 {
		return 0
	}
	return (blocks/period + 1) * period
}

func (b *blockStream) nextOfLoop() error {
	l, sent := b.loop, b.sent.Load()
	if sent == 0 && b.pattern != nil {
		pattern := b.newPattern()
		for range b.allowed {
			if _, err := io.ReadFull(pattern, l.last); err != nil || b.ctx.Err() != nil {
				return errors.Join(err, b.ctx.Err())
			}
		}
	}
	switch {
	case l.padding && sent%l.period == 0:
		return io.EOF
	case sent >= l.period && !l.padding:
		err := b.next()
		if l.padding = errors.Is(err, io.EOF) && b.pattern == nil; !l.padding {
			return err
		}
	}
	copy(b.block, l.last)
	return nil
}
