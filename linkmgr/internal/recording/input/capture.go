package input

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
	"slices"
	"time"
)

// pcapgo keeps 8 bits of a link type, knows no declared FCS and refuses pcapng 1.2, so the
// two file formats are read here, after draft-ietf-opsawg-pcap and draft-ietf-opsawg-pcapng.

const (
	maxPacketBytes = 256 << 10
	maxBlockBytes  = 1 << 20
	maxInterfaces  = 1024

	pcapMicros, pcapNanos = 0xA1B2C3D4, 0xA1B23C4D
	pcapngByteOrder       = 0x1A2B3C4D

	sectionBlock, interfaceBlock, oldPacketBlock, simplePacketBlock, enhancedPacketBlock = 0x0A0D0D0A, 1, 2, 3, 6
)

// ErrCut says that a capture ends inside a packet.
var ErrCut = errors.New("the capture ends inside a packet")

// IsCapture reports whether a file starts as pcap or pcapng does.
func IsCapture(start []byte) bool { return byteOrderOf(start) != nil }

func byteOrderOf(start []byte) binary.ByteOrder {
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if len(start) < 12 {
			break
		}
		if magic := order.Uint32(start); magic == pcapMicros || magic == pcapNanos || magic == sectionBlock && order.Uint32(start[8:]) == pcapngByteOrder {
			return order
		}
	}
	return nil
}

// Packet is what a capture holds of one packet, without a frame check sequence.
type Packet struct {
	Data      []byte
	Time      time.Time
	LinkType  LinkType
	Interface int
	// Partial says that the capture's snap length cut it.
	Partial bool
}

type captureInterface struct {
	linkType       LinkType
	fcsBytes       int
	ticksPerSecond uint64
	snapBytes      int
}

// Capture reads pcap and pcapng.
type Capture struct {
	in         *bufio.Reader
	order      binary.ByteOrder
	classic    bool
	interfaces []captureInterface
	buffer     []byte
}

// NewCapture starts on a file of which IsCapture holds.
func NewCapture(in *bufio.Reader) (*Capture, error) {
	start, _ := in.Peek(12)
	c := &Capture{in: in, order: byteOrderOf(start)}
	if c.classic = c.order.Uint32(start) != sectionBlock; !c.classic {
		return c, nil
	}
	header, err := c.read(24)
	if err != nil {
		return nil, errors.New("the capture is damaged: its header is cut short")
	}
	const hasFCS = 1 << 26
	only, kind := captureInterface{ticksPerSecond: 1e6}, c.order.Uint32(header[20:])
	if only.linkType = LinkType(kind); kind&hasFCS != 0 {
		only.fcsBytes = 2 * int(kind>>28)
	}
	if c.order.Uint32(header) == pcapNanos {
		only.ticksPerSecond = 1e9
	}
	c.interfaces = append(c.interfaces, only)
	return c, nil
}

// HasEthernet reports whether any interface so far is an Ethernet one.
func (c *Capture) HasEthernet() bool {
	return slices.ContainsFunc(c.interfaces, func(i captureInterface) bool { return i.linkType == Ethernet })
}

func (c *Capture) read(n int) ([]byte, error) {
	if cap(c.buffer) < n {
		c.buffer = make([]byte, n)
	}
	_, err := io.ReadFull(c.in, c.buffer[:n])
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = ErrCut
	}
	return c.buffer[:n], err
}

// readRest is read, where the end of the file cuts something.
func (c *Capture) readRest(n int) ([]byte, error) {
	data, err := c.read(n)
	if errors.Is(err, io.EOF) {
		err = ErrCut
	}
	return data, err
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("the capture is damaged: "+format, args...)
}

// Next returns io.EOF or ErrCut at the end. The packet is valid until the next call.
func (c *Capture) Next() (Packet, error) {
	if !c.classic {
		return c.nextBlock()
	}
	header, err := c.read(16)
	if err != nil {
		return Packet{}, err
	}
	ticks := uint64(c.order.Uint32(header))*c.interfaces[0].ticksPerSecond + uint64(c.order.Uint32(header[4:]))
	length, original := c.order.Uint32(header[8:]), c.order.Uint32(header[12:])
	if length > maxPacketBytes {
		return Packet{}, damaged("a packet claims %d bytes", length)
	}
	data, err := c.readRest(int(length))
	return c.packet(0, ticks, data, original, 0), err
}

func (c *Capture) packet(index int, ticks uint64, data []byte, originalBytes uint32, fcsBytes int) Packet {
	on := c.interfaces[index]
	whole := max(0, max(int(min(originalBytes, math.MaxInt32)), len(data))-cmp.Or(fcsBytes, on.fcsBytes))
	high, low := bits.Mul64(ticks%on.ticksPerSecond, 1e9)
	nanos, _ := bits.Div64(high, low, on.ticksPerSecond)
	return Packet{
		Data: data[:min(len(data), whole)], Partial: len(data) < whole, LinkType: on.linkType, Interface: index,
		Time: time.Unix(int64(ticks/on.ticksPerSecond%(1<<33)), int64(nanos)),
	}
}

func (c *Capture) nextBlock() (Packet, error) {
	for {
		if start, _ := c.in.Peek(12); bytes.HasPrefix(start, []byte("\n\r\r\n")) && IsCapture(start) {
			c.order, c.interfaces = byteOrderOf(start), c.interfaces[:0]
		}
		header, err := c.read(8)
		if err != nil {
			return Packet{}, err
		}
		kind, length := c.order.Uint32(header), c.order.Uint32(header[4:])
		wanted := kind == sectionBlock || kind == interfaceBlock || kind == oldPacketBlock || kind == simplePacketBlock || kind == enhancedPacketBlock
		if length < 12 || length > math.MaxInt32 || wanted && length > maxBlockBytes {
			return Packet{}, damaged("a block claims %d bytes", length)
		}
		if !wanted {
			if _, err := c.in.Discard(int(length) - 8); err != nil {
				return Packet{}, ErrCut
			}
			continue
		}
		body, err := c.readRest(int(length) - 8)
		if err != nil {
			return Packet{}, err
		}
		switch body = body[:len(body)-4]; {
		case kind == sectionBlock && len(body) >= 8 && c.order.Uint16(body[4:]) != 1:
			return Packet{}, fmt.Errorf("the capture is pcapng version %d, and only version 1 is known", c.order.Uint16(body[4:]))
		case kind == sectionBlock:
		case kind == interfaceBlock && len(body) >= 8 && len(c.interfaces) < maxInterfaces:
			c.addInterface(body)
		default:
			return c.packetBlock(kind, body)
		}
	}
}

func (c *Capture) addInterface(body []byte) {
	const resolutionOption, fcsOption = 9, 13
	i := captureInterface{linkType: LinkType(c.order.Uint16(body)), ticksPerSecond: 1e6, snapBytes: int(c.order.Uint32(body[4:]) & math.MaxInt32)}
	if value := c.option(body[8:], resolutionOption); len(value) == 1 && value[0] >= 0x80 {
		i.ticksPerSecond = 1 << (value[0] & 63)
	} else if len(value) == 1 {
		i.ticksPerSecond = uint64(math.Pow10(min(int(value[0]), 18)))
	}
	// The draft says bits, and gives an example in bytes. No sequence has 8 bytes or more.
	if value := c.option(body[8:], fcsOption); len(value) == 1 {
		if i.fcsBytes = int(value[0]); i.fcsBytes >= 8 {
			i.fcsBytes /= 8
		}
	}
	c.interfaces = append(c.interfaces, i)
}

func (c *Capture) option(options []byte, code uint16) []byte {
	for len(options) >= 4 {
		length := min(int(c.order.Uint16(options[2:])), len(options)-4)
		if c.order.Uint16(options) == code {
			return options[4:][:length]
		}
		options = options[min(4+(length+3)&^3, len(options)):]
	}
	return nil
}

func (c *Capture) packetBlock(kind uint32, body []byte) (Packet, error) {
	const headerBytes, flagsOption = 20, 2
	if kind == simplePacketBlock && len(body) >= 4 && len(c.interfaces) > 0 {
		original, data := c.order.Uint32(body), body[4:]
		length := min(len(data), int(original&math.MaxInt32), cmp.Or(c.interfaces[0].snapBytes, len(data)))
		return c.packet(0, 0, data[:length], original, 0), nil
	}
	if kind == interfaceBlock || len(body) < headerBytes || uint64(c.order.Uint32(body[12:])) > uint64(len(body)-headerBytes) {
		return Packet{}, damaged("a block is shorter than its content")
	}
	index, length := c.order.Uint32(body), int(c.order.Uint32(body[12:]))
	if kind == oldPacketBlock {
		index = uint32(c.order.Uint16(body))
	}
	if index >= uint32(len(c.interfaces)) {
		return Packet{}, damaged("a packet is of interface %d, which is not described", index)
	}
	fcsBytes := 0
	if flags := c.option(body[min(headerBytes+(length+3)&^3, len(body)):], flagsOption); len(flags) == 4 {
		fcsBytes = int(c.order.Uint32(flags) >> 5 & 15)
	}
	ticks := uint64(c.order.Uint32(body[4:]))<<32 | uint64(c.order.Uint32(body[8:]))
	return c.packet(int(index), ticks, body[headerBytes:][:length], c.order.Uint32(body[16:]), fcsBytes), nil
}
