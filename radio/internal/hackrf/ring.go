package hackrf

import "sync/atomic"

// ring carries bytes from one goroutine to one other, with no lock.
type ring struct {
	data       []byte
	put, taken atomic.Int64
	// Each is signalled after a change, for the side that may be waiting.
	filled, emptied chan struct{}
}

func newRing(size int) *ring {
	return &ring{data: make([]byte, size), filled: make(chan struct{}, 1), emptied: make(chan struct{}, 1)}
}

func (r *ring) held() int {
	taken := r.taken.Load()
	return int(r.put.Load() - taken)
}

func (r *ring) room() int { return len(r.data) - r.held() }

// write stores as much of p as fits.
func (r *ring) write(p []byte) int {
	p = p[:min(len(p), r.room())]
	first := copy(r.data[r.put.Load()%int64(len(r.data)):], p)
	copy(r.data, p[first:])
	r.put.Add(int64(len(p)))
	signal(r.filled)
	return len(p)
}

// read fills as much of p as it can.
func (r *ring) read(p []byte) int {
	p = p[:min(len(p), r.held())]
	first := copy(p, r.data[r.taken.Load()%int64(len(r.data)):])
	copy(p[first:], r.data)
	r.taken.Add(int64(len(p)))
	signal(r.emptied)
	return len(p)
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
