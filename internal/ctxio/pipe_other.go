//go:build !linux

package ctxio

import "os"

// widen leaves the pipe alone: only Linux can resize one.
func widen(*os.File) {}
