package udp

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// Overflowed counts the datagrams that the system dropped before they could be read. l may be nil.
func (l *Listener) Overflowed() int64 {
	if l == nil {
		return 0
	}
	var counts [unix.SK_MEMINFO_VARS]uint32
	if raw, err := l.conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { // a failure leaves the count at 0
			size := uint32(unsafe.Sizeof(counts))
			_, _, _ = unix.Syscall6(unix.SYS_GETSOCKOPT, fd, unix.SOL_SOCKET, unix.SO_MEMINFO, uintptr(unsafe.Pointer(&counts)), uintptr(unsafe.Pointer(&size)), 0)
		})
	}
	return int64(counts[unix.SK_MEMINFO_DROPS])
}
