//go:build !amd64 || noasm

package crc

func (*CRC) fold(data []byte) (uint32, []byte) { return 0, data }
