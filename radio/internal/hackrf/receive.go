package hackrf

import "io"

// deviceBuffer is how many bytes the radio itself holds.
const deviceBuffer = 32 << 10

// Read waits for samples. What arrived before a failure is read before its error.
func (s *Stream) Read(p []byte) (int, error) {
	if !s.started.Load() {
		s.begin()
		s.dropFalseStart()
	}
	return s.read(p)
}

func (s *Stream) read(p []byte) (int, error) {
	for {
		if s.ended() {
			if err := s.wait(io.EOF); s.failure == nil || s.ring.held() == 0 {
				return 0, err
			}
		}
		if n := s.ring.read(p); n > 0 {
			return n, nil
		}
		select {
		case <-s.ring.filled:
		case <-s.stopping:
		}
	}
}

// dropFalseStart makes the stream begin without a gap. The library starts the
// radio before it asks for samples, so the radio's buffer has often overflowed
// by then. Without that buffer the stream is whole, and only begins later.
func (s *Stream) dropFalseStart() {
	// The counter's answer queues behind the callback, which a full ring would hold up.
	for s.ring.held() < len(s.ring.data)/2 {
		select {
		case overflowed := <-s.falseStart:
			if overflowed {
				s.excused.Store(1)
				s.discard(deviceBuffer)
			}
			return
		case <-s.ring.filled:
		case <-s.stopping:
			return
		}
	}
}

func (s *Stream) discard(bytes int) {
	var err error
	for unread := make([]byte, bytes); len(unread) > 0 && err == nil; {
		bytes, err = s.read(unread)
		unread = unread[bytes:]
	}
}
