// Package pa models power amplifiers and measures what they do to a signal.
//
// A [Model] describes an amplifier and an [Amplifier] runs it on samples; a [Device] is a
// model of your own, which may have memory. The meters
// ([CCDF], [Spectrum]) take a stream piece by piece in constant memory, and [Limits]
// says what they may read.
//
// Amplitudes are normalised: every amplifier has a small-signal gain of 1 and saturates
// at an output of 1. An amplifier widens the spectrum, so its samples should be at four
// times the signal's nominal rate or more.
package pa
