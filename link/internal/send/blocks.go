package send

import (
	"bytes"
	"cmp"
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
	"github.com/lowcrest/lowcrest/link/internal/input"
	"github.com/lowcrest/lowcrest/link/internal/plan"
)

// maxRepeatedBytes is the most of a pipe that is kept in memory to be repeated.
const maxRepeatedBytes = 32 << 20

// A blockStream gives the transmitter its blocks: pass after pass of the payload,
// for as long as they are allowed. Once it has been set up, only the
// transmitter's goroutines use it, one at a time, but for its counters.
type blockStream struct {
	ctx      context.Context
	seed     uint64
	packer   *frame.Packer // nil for raw blocks
	capacity float64       // payload bytes in a block, as a mean

	pattern io.Reader      // of whole blocks; nil if there is a payload
	payload countingReader // the present pass
	rewind  func() bool    // starts the next pass, or is nil
	drained bool           // the pass has no more bytes
	piped   bool
	live    *liveInput // behind payload, if the signal follows that as it comes

	// With rests, a pause of the payload ends the burst.
	rests   bool
	idles   int // sent since the pause began
	resting bool

	passBlocks    int64 // 0 if not known
	allowed       int64 // blocks, before the stream or the burst must end
	bursts        bool  // each pass ends with io.EOF
	patternBlocks int64 // in a burst
	inPass        int64 // blocks so far
	loop          *loop

	block, unread []byte

	sent  atomic.Int64
	whole atomic.Bool // a pass has been sent to its end
}

var errEmptyRaw = errors.New("the payload is empty, and raw blocks would make no signal: give it some bytes, or send it in packets")

func (b *blockStream) open(c plan.Signal, payload io.Reader, o Options) (err error) {
	blockBytes, repeat := c.Layout.BlockBytes, o.Repeat
	b.seed, b.capacity, b.allowed, b.block = c.Seed, float64(blockBytes), math.MaxInt64, make([]byte, blockBytes)
	start, size, seekable := extent(payload)
	if repeat && o.RedundancyPercent > 0 && !seekable { // every pass must have the same groups
		var kept keptPayload
		if _, err := io.Copy(&kept, ctxio.Reader(b.ctx, payload)); err != nil {
			return fmt.Errorf("reading the payload: %w", err)
		}
		payload, start, size, seekable = bytes.NewReader(kept), 0, int64(len(kept)), true
	}
	if seekable = seekable && !o.Datagrams; !c.Raw {
		if b.packer, err = newPacker(c, o, size, seekable); err != nil {
			return err
		}
		b.capacity = b.packer.BytesPerBlock()
	}
	if payload == nil {
		b.pattern = b.newPattern()
		return nil
	}
	if seekable {
		b.payload.Reader = payload
		if b.passBlocks = (size + int64(blockBytes) - 1) / int64(blockBytes); !c.Raw {
			b.passBlocks = b.packer.Blocks(size)
		}
	} else {
		b.payload.Reader, b.piped = ctxio.Reader(b.ctx, payload), true
	}
	switch {
	case repeat && seekable:
		b.rewind = func() bool {
			_, err := payload.(io.Seeker).Seek(start, io.SeekStart)
			return err == nil
		}
	case repeat:
		kept, again := new(keptPayload), new(bytes.Reader)
		b.payload.Reader = io.TeeReader(b.payload.Reader, kept)
		b.rewind = func() bool {
			again.Reset(*kept)
			b.payload.Reader = again
			return true
		}
	}
	return nil
}

// newPacker is for a payload that is a file of that size, or else a live one.
func newPacker(c plan.Signal, o Options, size int64, isFile bool) (*frame.Packer, error) {
	packer, err := frame.NewPacker(c.Layout.BlockBytes, c.Seed)
	if err == nil && o.RedundancyPercent > 0 {
		protection := frame.Protection{RedundancyPercent: o.RedundancyPercent, Latency: o.Latency, Subframe: subframeLength(c), Repeats: o.Repeat}
		if isFile {
			protection.PayloadBytes = size
		} else {
			protection.Latency = cmp.Or(o.Latency, frame.DefaultLatency)
		}
		err = packer.Protect(protection)
	}
	if err == nil && o.Datagrams {
		err = packer.KeepDatagrams()
	}
	return packer, err
}

func (b *blockStream) newPattern() io.Reader {
	if b.packer == nil {
		return frame.NewPRBS(b.seed)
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
	start, size, err := input.Span(seeker)
	return start, size, err == nil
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
	if errors.Is(err, io.EOF) && !b.resting && (b.rewind != nil || b.pattern != nil) {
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
func (b *blockStream) nextOfPass() (err error) {
	switch {
	case b.pattern != nil && b.bursts && b.inPass == b.patternBlocks:
		return io.EOF
	case b.pattern != nil:
		_, err = io.ReadFull(b.pattern, b.block)
	case b.packer == nil:
		err = b.nextRaw()
	case b.drained:
		return io.EOF
	case b.rests:
		err = b.nextLive()
	default:
		err = b.nextPacket()
	}
	return err
}

// closingIdles end a burst. They tell a receiver how far the stream has come, and that no more parity will follow.
const closingIdles = 2

// nextLive is for a payload whose pauses are rests. After the last block before one, it returns io.EOF.
func (b *blockStream) nextLive() error {
	left, owing, err := b.packer.Wait(b.live.stalled)
	switch b.live.stalled = 0; {
	case err != nil:
		return err
	case !b.live.paused || owing && left == 0:
		return b.nextPacket()
	case owing || b.idles == closingIdles:
		b.idles, b.resting = 0, true
		return io.EOF
	}
	b.idles++
	b.packer.Idle(b.block)
	return nil
}

func (b *blockStream) nextPacket() (err error) {
	if b.drained, err = b.packer.Next(b.block, &b.payload); b.drained {
		b.whole.Store(true)
	}
	return err
}

// nextRaw fills block with the payload as it is. The last is padded with zeros.
func (b *blockStream) nextRaw() error {
	n := 0
	for !b.drained && n < len(b.block) {
		more, err := b.payload.Read(b.block[n:])
		if n, b.drained = n+more, errors.Is(err, io.EOF); err != nil && !b.drained {
			return fmt.Errorf("reading the payload: %w", err)
		}
	}
	switch {
	case n > 0:
		clear(b.block[n:])
		b.whole.Store(b.whole.Load() || b.inPass+1 == b.passBlocks)
		return nil
	case b.inPass == 0:
		return errEmptyRaw
	}
	b.whole.Store(true)
	return io.EOF
}

// countingReader counts the bytes of every pass.
type countingReader struct {
	io.Reader
	bytes atomic.Int64
}

func (c *countingReader) Read(dst []byte) (int, error) {
	n, err := c.Reader.Read(dst)
	c.bytes.Add(int64(n))
	return n, err
}
