//go:build !(amd64 || arm64) || noasm

package gain

func (*Table) applyVector(_, _ []complex64, _, _ float32) bool { return false }
