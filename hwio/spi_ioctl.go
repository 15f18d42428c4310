package hwio

import (
	"os"
	"runtime"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Requests in the generic encoding: direction (2 bits), size (14), type (8), number (8).
// MIPS and POWER differ in the direction bits, which are taken from a known request.
const (
	ioctlWrite     = unix.TUNSETIFF & 0xE0000000
	ioctlReadWrite = 0xC0000000

	spiMessage          = ioctlWrite | unsafe.Sizeof(spiTransfer{})<<16 | 'k'<<8 // SPI_IOC_MESSAGE(1)
	spiWriteMode        = ioctlWrite | 1<<16 | 'k'<<8 | 1
	spiReadMode         = unix.TUNGETFEATURES&0xE0000000 | 1<<16 | 'k'<<8 | 1
	spiWriteBitsPerWord = ioctlWrite | 1<<16 | 'k'<<8 | 3
	spiWriteMaxSpeed    = ioctlWrite | 4<<16 | 'k'<<8 | 4

	spiClockModeBits = 0x03
	spiLSBFirst      = 0x08
	spiThreeWire     = 0x10
	spiLoop          = 0x20

	gpioGetLine   = ioctlReadWrite | unsafe.Sizeof(gpioLineRequest{})<<16 | 0xB4<<8 | 0x07
	gpioGetValues = ioctlReadWrite | unsafe.Sizeof(gpioLineValues{})<<16 | 0xB4<<8 | 0x0E

	gpioActiveLow  = 1 << 1
	gpioInput      = 1 << 2
	gpioEdgeRising = 1 << 4
	gpioEventBytes = 48
)

// spiTransfer is struct spi_ioc_transfer of linux/spi/spidev.h.
type spiTransfer struct {
	txAddress, rxAddress uint64
	lengthBytes          uint32
	speedHz              uint32
	_                    uint16
	bitsPerWord          uint8
	_                    [5]uint8
}

// gpioLineRequest is struct gpio_v2_line_request of linux/gpio.h.
type gpioLineRequest struct {
	offsets   [64]uint32
	consumer  [32]byte
	flags     uint64 // of its struct gpio_v2_line_config
	_         [264]byte
	lineCount uint32
	_         [6]uint32
	fd        int32
}

// gpioLineValues is struct gpio_v2_line_values.
type gpioLineValues struct{ bits, mask uint64 }

// spidevBufferBytes is the longest transfer that the kernel takes.
func spidevBufferBytes() int {
	text, _ := os.ReadFile("/sys/module/spidev/parameters/bufsiz")
	if size, err := strconv.Atoi(strings.TrimSpace(string(text))); err == nil && size > 0 {
		return usableBufferBytes(size)
	}
	return 4096
}

// usableBufferBytes allows for spidev, which rounds a transfer up to the platform's alignment
// for DMA before it compares the length with its buffer.
func usableBufferBytes(bufferBytes int) int {
	for alignment := 256; ; alignment /= 2 {
		if bufferBytes >= alignment {
			return bufferBytes &^ (alignment - 1)
		}
	}
}

// spiBus is an open spidev device with its buffers. They are fields of a value on the
// heap, so they stay where the kernel was told that they are.
type spiBus struct {
	*device
	tx, rx  []byte
	message spiTransfer
}

// configure keeps what the board's description has set, such as the polarity of chip select.
func (b *spiBus) configure(clockMode int, speedHz uint32) error {
	var mode uint8
	if err := ioctl(b.device, spiReadMode, &mode); err != nil {
		return err
	}
	mode = mode&^(spiClockModeBits|spiLSBFirst|spiThreeWire|spiLoop) | uint8(clockMode)
	b.message = spiTransfer{speedHz: speedHz, bitsPerWord: 8}
	if err := ioctl(b.device, spiWriteMode, &mode); err != nil {
		return err
	}
	if err := ioctl(b.device, spiWriteBitsPerWord, &b.message.bitsPerWord); err != nil {
		return err
	}
	return ioctl(b.device, spiWriteMaxSpeed, &b.message.speedHz)
}

// exchange clocks out the first n bytes of tx, and returns the n that came in.
func (b *spiBus) exchange(n int) ([]byte, error) {
	b.message.txAddress = uint64(uintptr(unsafe.Pointer(&b.tx[0])))
	b.message.rxAddress = uint64(uintptr(unsafe.Pointer(&b.rx[0])))
	b.message.lengthBytes = uint32(n)
	err := ioctl(b.device, spiMessage, &b.message)
	runtime.KeepAlive(b)
	return b.rx[:n], err
}

// openReadyLine requests a GPIO line as an input that reports becoming active.
func openReadyLine(line GPIOLine) (*device, error) {
	file, err := os.Open(line.Chip)
	if err != nil {
		return nil, err
	}
	chip, err := newDevice(file)
	if err != nil {
		return nil, err
	}
	defer chip.Close()
	request := gpioLineRequest{flags: gpioInput | gpioEdgeRising, lineCount: 1}
	request.offsets[0] = uint32(line.Offset)
	copy(request.consumer[:], "spacegw")
	if line.ActiveLow {
		request.flags |= gpioActiveLow
	}
	if err := ioctl(chip, gpioGetLine, &request); err != nil {
		return nil, err
	}
	if err := unix.SetNonblock(int(request.fd), true); err != nil {
		unix.Close(int(request.fd))
		return nil, err
	}
	return newDevice(os.NewFile(uintptr(request.fd), line.Chip))
}
