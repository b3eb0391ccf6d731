package ctxio

import (
	"os"

	"golang.org/x/sys/unix"
)

// widen grows a pipe from 64 KiB, which holds a fraction of a subframe and
// costs a task switch each time it fills. A refusal only costs speed.
func widen(f *os.File) {
	if conn, err := f.SyscallConn(); err == nil {
		_ = conn.Control(func(fd uintptr) { _, _ = unix.FcntlInt(fd, unix.F_SETPIPE_SZ, pipeBytes) })
	}
}
