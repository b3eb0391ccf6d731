// Package work shares a study among the cores, so that its result does not depend on how many there are.
package work

import (
	"cmp"
	"context"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
)

// Progress is told that done of total steps are finished, and what is in hand. Any goroutine may call it.
type Progress func(done, total int64, doing string)

// Pool bounds the goroutines at work, however deeply calls of Map nest.
type Pool struct {
	spare       chan struct{} // one token for each thread that has no work
	progress    Progress
	done, total atomic.Int64
}

// NewPool returns a pool of threads, or of one for each core if that is 0. progress may be nil.
func NewPool(threads int, progress Progress) *Pool {
	threads = cmp.Or(threads, runtime.GOMAXPROCS(0))
	p := &Pool{spare: make(chan struct{}, threads), progress: progress}
	for range threads - 1 { // the caller is the first
		p.spare <- struct{}{}
	}
	return p
}

// Expect adds steps to the total that progress is told.
func (p *Pool) Expect(steps int) { p.total.Add(int64(steps)) }

// Advance counts steps as done.
func (p *Pool) Advance(steps int, doing string) {
	if done := p.done.Add(int64(steps)); p.progress != nil {
		p.progress(done, p.total.Load(), doing)
	}
}

// Map returns task(0) to task(n-1). It stops at an error or the end of ctx, and returns
// the error of the first task that had one.
func Map[T any](ctx context.Context, p *Pool, n int, task func(i int) (T, error)) ([]T, error) {
	return MapAtMost(ctx, p, n, n, task)
}

// MapAtMost is Map with no more than most tasks at a time, for those that need much memory.
func MapAtMost[T any](ctx context.Context, p *Pool, n, most int, task func(i int) (T, error)) ([]T, error) {
	results, errs := make([]T, n), make([]error, n)
	var next, workers atomic.Int64
	var failed atomic.Bool
	var helpers sync.WaitGroup
	var labour func()
	recruit := func() {
		if workers.Add(1) < int64(most) {
			select {
			case <-p.spare:
				helpers.Go(func() { labour(); p.spare <- struct{}{} })
				return
			default:
			}
		}
		workers.Add(-1)
	}
	labour = func() {
		for !failed.Load() && ctx.Err() == nil {
			i := int(next.Add(1)) - 1
			if i >= n {
				return
			}
			if i+1 < n {
				recruit()
			}
			if results[i], errs[i] = task(i); errs[i] != nil {
				failed.Store(true)
			}
		}
	}
	labour()
	if workers.Load() > 0 {
		// While it waits, the caller's thread is free for the tasks' own calls of Map.
		p.spare <- struct{}{}
		helpers.Wait()
		<-p.spare
	}
	return results, cmp.Or(ctx.Err(), cmp.Or(errs...))
}

// Seed derives an unrelated seed for each place in a study.
func Seed(seed uint64, place ...int) uint64 {
	for _, i := range place {
		// SplitMix64, so that neighbouring seeds and places share nothing.
		seed += 0x9e3779b97f4a7c15 * (uint64(i) + 1)
		seed = (seed ^ seed>>30) * 0xbf58476d1ce4e5b9
		seed = (seed ^ seed>>27) * 0x94d049bb133111eb
		seed ^= seed >> 31
	}
	return seed
}

// Random returns the generator of a place in a study.
func Random(seed uint64, place ...int) *rand.Rand {
	return rand.New(rand.NewPCG(Seed(seed, place...), 0))
}

// Labels fills labels with random ones of the given number of bits.
func Labels(random *rand.Rand, labels []byte, bits int) {
	var word uint64
	for i := range labels {
		if i%8 == 0 {
			word = random.Uint64()
		}
		labels[i], word = byte(word)&(1<<bits-1), word>>8
	}
}
