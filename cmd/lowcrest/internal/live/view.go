// Package live shows a running stream in a browser: one built-in page, and its figures as JSON.
//
// The stream only counts its samples and copies a stretch on request. One goroutine ticks ten times
// a second, another analyses as often as its share of a core allows, and clients read a board that both write.
package live

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lowcrest/lowcrest/internal/dsp/decibel"
	"github.com/lowcrest/lowcrest/internal/pace"
	"github.com/lowcrest/lowcrest/link"
	"github.com/lowcrest/lowcrest/radio"
)

const (
	tickTime = 100 * time.Millisecond
	// settlingTime passes before the first notice.
	settlingTime = time.Second
)

// Stream describes what a View watches.
type Stream struct {
	Config  link.Config
	Info    radio.Info
	Options link.MonitorOptions
	Sending bool
	Bits    int // of the converter or the format; 0 for floats
	// Origin, if not nil, is the radio or the socket behind the source that is watched.
	Origin radio.Source
}

// View serves one run. Its methods that take a stream's samples or counts do nothing on nil.
type View struct {
	server *server
	board  *board
	meter  *Meter
	start  time.Time

	ctx     context.Context
	cancel  func()
	working sync.WaitGroup

	watch    atomic.Pointer[watch]
	mcs      atomic.Int64
	analysis atomic.Pointer[analysis]
	last     *link.Report // the analysing goroutine's, until it has stopped
}

// A watch is a Stream that has begun.
type watch struct {
	Stream
	waterfall *waterfall
	looks     *catcher
	first     time.Time // of the first tick with samples
}

// Open serves the page from now on. title is shown as text.
func Open(address Address, title string) (*View, error) {
	v := &View{meter: NewMeter(), start: time.Now()}
	v.board = newBoard(title, v.start.UnixMicro())
	v.analysis.Store(v.board.analysis)
	var err error
	if v.server, err = serve(address, v.board); err != nil {
		return nil, err
	}
	v.ctx, v.cancel = context.WithCancel(context.Background())
	v.work(v.keepTicking)
	return v, nil
}

// work runs f until the view stops. A fault in it must not end a process that has a radio to switch off.
func (v *View) work(f func()) {
	v.working.Go(func() {
		defer func() {
			if cause := recover(); cause != nil {
				v.fail(fmt.Errorf("this is a bug in lowcrest: %v", cause))
			}
		}()
		f()
	})
}

func (v *View) fail(err error) {
	a := newAnalysis(link.Look{}, false)
	a.failure = err
	v.analysis.Store(a)
}

// URL is the page's.
func (v *View) URL() string { return v.server.url() }

// Public reports whether other computers can reach the page.
func (v *View) Public() bool { return !v.server.bound.IP.IsLoopback() }

// Viewed is closed once a page or a snapshot has been asked for.
func (v *View) Viewed() <-chan struct{} { return v.server.viewed }

// Watch readies the view for its one stream, which then goes through Source, Sink or Play.
func (v *View) Watch(s Stream) error {
	if v == nil {
		return nil
	}
	w := &watch{Stream: s, looks: newCatcher()}
	monitor, err := link.NewMonitor(s.Config, s.Info, s.Options)
	if err == nil {
		w.waterfall, err = newWaterfall(s)
	}
	if err != nil {
		return fmt.Errorf("the live view cannot show this signal, so leave out --web: %w", err)
	}
	v.mcs.Store(int64(s.Config.MCS))
	v.board.change(func() {
		v.board.layout = layout{v.board.layout.Run, s.Sending, !s.Options.ChannelOnly, w.waterfall.reachHz, w.waterfall.stepHz()}
	})
	w.looks.request(make([]complex64, monitor.LookSamples()), trigger{})
	v.watch.Store(w)
	v.work(func() { v.keepAnalysing(w, monitor) })
	return nil
}

func (w *watch) catchers() []*catcher { return []*catcher{w.waterfall.catcher, w.looks} }

// Source returns src with the view on its samples.
func (v *View) Source(src radio.Source) radio.Source {
	if v == nil {
		return src
	}
	w := v.watch.Load()
	return tapSource(src, cmp.Or(w.Origin, src), v.meter, w.catchers())
}

// Sink returns sink with the view on its samples.
func (v *View) Sink(sink radio.Sink) radio.Sink {
	if v == nil {
		return sink
	}
	w := v.watch.Load()
	return tapSink(sink, w.Bits > 0, v.meter, w.catchers())
}

// Received takes a receiver's running totals, and follows the MCS that it detects.
func (v *View) Received(got link.Reception) {
	if v == nil {
		return
	}
	if v.meter.Received(got); got.MCS != nil {
		v.mcs.Store(int64(got.MCS.Last))
	}
}

// Play shows src until it or ctx ends, or it has lasted limit, unless that is 0. A recording is held to its own pace.
func (v *View) Play(ctx context.Context, src radio.Source, limit time.Duration, progress func(samples int64)) error {
	const chunkSeconds, mostChunk = 0.01, 1 << 16
	info := src.Info()
	chunk, clock := make([]complex64, int(min(math.Ceil(chunkSeconds*info.RateHz), mostChunk))), pace.NewClock(info.RateHz)
	src = v.Source(src)
	for done := int64(0); ctx.Err() == nil && (limit == 0 || float64(done) < limit.Seconds()*info.RateHz); progress(done) {
		n, err := src.Read(chunk)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if done += int64(n); info.Samples > 0 {
			clock.Advance(int64(n))
			_ = clock.Wait(ctx, pace.Lead/2) // the loop sees an interruption too
		}
	}
	return ctx.Err()
}

func (v *View) keepTicking() {
	ticker := time.NewTicker(tickTime)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			v.tick()
		case <-v.ctx.Done():
			return
		}
	}
}

func (v *View) tick() {
	now, w, a := time.Now(), v.watch.Load(), v.analysis.Load()
	r := v.meter.read(now)
	if r.total.samples == 0 && (w == nil || now.Sub(v.start) < settlingTime) {
		v.board.change(func() {}) // a page takes silence for a lost connection
		return
	}
	if w.first.IsZero() {
		w.first = now
	}
	s := v.board.status // which only this goroutine changes while it runs
	s.take(r, w.Stream)
	if now.Sub(w.first) >= settlingTime {
		s.Notices = w.notices(r, a)
	}
	snrDB, evmPercent := r.latest.snrDB(), a.evmPercent
	if !r.receiving && r.latest.found == 0 { // no look fell into this tick
		snrDB = r.second.snrDB()
	}
	if r.second.samples == 0 {
		evmPercent = math.NaN()
	}
	t := tick{now.Sub(v.start).Milliseconds(), curve{r.latest.levelDBFS(), snrDB, evmPercent, r.second.lossPercent(), r.shortfallsIn(r.latest)}, w.waterfall.row()}
	v.board.change(func() {
		v.board.status, v.board.analysis = s, a
		v.board.addTick(t)
	})
}

func (s *status) take(r reading, stream Stream) {
	now := r.second
	s.State, s.Seconds, s.Blocks, s.BlocksBad = running, float64(r.total.samples)/stream.Info.RateHz, r.total.good, r.total.bad
	s.LevelDBFS, s.PeakDBFS, s.SaturatedPercent = now.levelDBFS(), decibel.FromAmplitude(float64(now.peak)), now.saturatedPercent()
	s.SNRDB, s.LossPercent = now.snrDB(), now.lossPercent()
	count := r.shortfallsIn(r.total)
	if s.Underruns, s.Overruns = count, 0; !stream.Sending {
		s.Underruns, s.Overruns = 0, count
	}
}

// Stop ends the measuring, and returns the report on the last looks, or nil.
func (v *View) Stop() *link.Report {
	if v.ctx.Err() == nil {
		v.cancel()
		if v.working.Wait(); v.watch.Load() != nil {
			v.tick()
		}
	}
	return v.last
}

// Conclude shows the check of a whole source in place of the last looks.
func (v *View) Conclude(r *link.Report) {
	if v != nil {
		v.Stop()
		a := newAnalysis(link.Look{Pooled: r}, true)
		v.board.change(func() { v.board.analysis = a })
	}
}

// Close tells the pages how the run has ended, and stops serving.
func (v *View) Close(failure error) {
	v.Stop()
	v.board.change(func() {
		if v.board.status.State = ended; failure != nil {
			v.board.status.Error = failure.Error()
		}
	})
	v.server.close()
}
