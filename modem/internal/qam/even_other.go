//go:build !amd64 || noasm

package qam

func (*Constellation) evenVector([]int8, []complex64, float32) int { return 0 }
