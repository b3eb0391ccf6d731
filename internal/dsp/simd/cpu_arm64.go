//go:build !noasm

package simd

// Go requires Advanced SIMD of every arm64 CPU, and the kernels use nothing later than ARMv8.0.
func supported() []Path { return []Path{NEON} }
