//go:build !amd64 || noasm

package fft

var kernelSets []*kernelSet
