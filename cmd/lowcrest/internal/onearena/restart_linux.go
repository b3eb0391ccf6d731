package onearena

import (
	"os"
	"syscall"
)

func init() {
	const variable, roomy = "MALLOC_ARENA_MAX", 16 << 30
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_AS, &limit) != nil || limit.Cur >= roomy {
		return
	}
	if _, set := os.LookupEnv(variable); set {
		return
	}
	if self, err := os.Executable(); err == nil {
		_ = syscall.Exec(self, os.Args, append(os.Environ(), variable+"=1")) // failing that, run as it is
	}
}
