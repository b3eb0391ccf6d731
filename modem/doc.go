// Package modem turns transport blocks into samples, and back. It knows nothing
// of files or devices.
//
// A [Method] chooses the waveform and the PAPR reduction for the frames that a
// frame.Params lays out. [Transmitter] and [Receiver] are the two ends of a
// link, [Analyser] measures how faithfully samples carry their blocks. For studies,
// [IdealReceiver] is told what a receiver must estimate, and [Symbols] runs the same
// code one symbol at a time. CFR and DPD for any other signal are in package crest.
package modem
