//go:build !(amd64 || arm64) || noasm

package simd

func supported() []Path { return nil }
