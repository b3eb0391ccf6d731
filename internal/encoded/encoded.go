// Package encoded lets a transmitter's workers do a sink's conversion. Floats that another core
// must fetch can cost more than a second thread gains.
package encoded

// Sink is the side of a radio.Sink that takes samples which are bytes already.
type Sink interface {
	// Encoding gives a function that any goroutine may call, or nil if the samples need no conversion.
	Encoding() (sampleBytes int, encode func(dst []byte, src []complex64) (saturated int))
	// WriteEncoded stands for Write, with that function's results.
	WriteEncoded(data []byte, saturated int) error
}
