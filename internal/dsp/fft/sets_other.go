//go:build !(amd64 || arm64) || noasm

package fft

var kernelSets []*kernelSet
