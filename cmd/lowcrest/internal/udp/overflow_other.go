//go:build !linux

package udp

// Overflowed is 0, since only Linux tells how many datagrams it dropped before they could be read.
func (*Listener) Overflowed() int64 { return 0 }
