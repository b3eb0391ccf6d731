package live

import (
	"github.com/lowcrest/lowcrest/internal/dsp/simd"
	"github.com/lowcrest/lowcrest/internal/dsp/vec"
)

// chunkSamples are enough for a steady power, and few enough to show one symbol in a silence.
const chunkSamples = 1024

// A trigger says where a stretch begins: after so many samples, or sooner at a chunk of over that power, unless it is 0.
type trigger struct {
	samples int
	power   float64
}

// A catcher copies one unbroken stretch of a stream at a time, on request. The stream never waits for it.
type catcher struct {
	kernels     vec.Kernels
	empty, full chan []complex64
	// These are the stream's own, from when it has taken a request until it has met it.
	filling []complex64
	await   trigger
}

func newCatcher() *catcher {
	return &catcher{kernels: vec.On(simd.Best()), empty: make(chan []complex64, 1), full: make(chan []complex64, 1)}
}

// request asks for buffer's capacity to be filled. The next request comes only after full has given it back.
func (c *catcher) request(buffer []complex64, at trigger) {
	c.await = at
	c.empty <- buffer[:0]
}

func (c *catcher) write(samples []complex64) {
	if c.filling == nil {
		select {
		case c.filling = <-c.empty:
		default:
			return
		}
	}
	samples = samples[c.skip(samples):]
	c.filling = append(c.filling, samples[:min(len(samples), cap(c.filling)-len(c.filling))]...)
	if len(c.filling) == cap(c.filling) {
		c.full <- c.filling
		c.filling = nil
	}
}

// skip counts the samples ahead of the trigger.
func (c *catcher) skip(samples []complex64) int {
	most := min(c.await.samples, len(samples))
	for at := 0; c.await.power > 0 && at < most; at += chunkSamples {
		if c.kernels.Energy(samples[at:min(at+chunkSamples, most)]) > c.await.power*chunkSamples {
			c.await = trigger{}
			return max(at-chunkSamples, 0) // the burst's rise may lie there
		}
	}
	c.await.samples -= most
	return most
}
