//go:build !(amd64 || arm64) || noasm

package crc

func (d *divider) update(register uint32, data []byte) uint32 {
	return d.updatePortable(register, data)
}
