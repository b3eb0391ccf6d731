//go:build !amd64 || noasm

package simd

func supported() []Path { return nil }
