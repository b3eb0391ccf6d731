//go:build !(amd64 || arm64) || noasm

package qam

func (*Constellation) mapVector([]complex64, []byte) int { return 0 }

func (*Constellation) llrVector([]int8, []complex64, []float32) int { return 0 }

func (*Constellation) evenVector([]int8, []complex64, float32) int { return 0 }
