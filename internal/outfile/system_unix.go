//go:build unix

package outfile

import (
	"errors"

	"golang.org/x/sys/unix"
)

func closedPipe(err error) bool { return errors.Is(err, unix.EPIPE) || errors.Is(err, unix.ECONNRESET) }

func diskFull(err error) bool { return errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) }

func freeBytes(folder string) (free uint64, known bool) {
	var stat unix.Statfs_t
	// Some network and virtual file systems report no blocks at all.
	if unix.Statfs(folder, &stat) != nil || stat.Blocks == 0 {
		return 0, false
	}
	return uint64(stat.Bavail) * uint64(stat.Bsize), true //nolint:unconvert // the fields' types differ between systems
}
