package hwio

import (
	"bytes"
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/spifake"
	"spacegw/internal/testkit/testenv"
)

func TestSPIPollsWithFillAndPutsNoneInAFrame(t *testing.T) {
	device := spifake.New(t, 0xFF)
	m := open(t, SPI{Device: device.Path, SpeedHz: 8e6, Mode: 3, Fill: 0xFF})
	if got := device.Settings(); got != (spifake.Settings{Mode: 3, BitsPerWord: 8, SpeedHz: 8e6}) {
		t.Errorf("the bus is set to %+v", got)
	}
	rig.Eventually(t, "polling", func() bool { return device.Transfers() > 3 })
	// Fill inside a frame is data, though a whole transfer holds nothing else.
	frame := "<" + strings.Repeat("\xFF", 3*spifake.BufferBytes) + ">"
	write(t, m, frame)
	device.Say([]byte(frame))
	if got, _ := receive(t, m, 1+len(frame)); !bytes.HasPrefix(got[1:], []byte(frame)) {
		t.Errorf("the frame did not come first and whole, but %d bytes from % x", len(got), got[:8])
	}
	rig.Eventually(t, "the frame between fill", func() bool { return string(bytes.Trim(device.Heard(), "\xFF")) == frame })

	device.Fail(unix.ESHUTDOWN)
	var err error
	for err == nil {
		_, err = m.Read()
	}
	wantError(t, err, unix.ENODEV, "unbound")
	wantError(t, m.Write([]byte("x"), []int{1}), unix.ENODEV, "unbound")
}

func TestSPIWithAReadyLineIsQuietUntilCalled(t *testing.T) {
	device := spifake.New(t, 0)
	spec := SPI{Device: device.Path, SpeedHz: 1e6, MaxTransferBytes: 4, Ready: GPIOLine{Chip: device.ChipPath, Offset: 3, ActiveLow: true}}
	_, err := spec.Open(t.Context())
	wantError(t, err, unix.EINVAL, "line 3 of")

	spec.Ready.Offset = spifake.ReadyLine
	m := open(t, spec)
	rig.Eventually(t, "the one poll at opening", func() bool { return device.Transfers() > 0 })
	time.Sleep(30 * time.Millisecond)
	device.Say([]byte("12345678"))
	wantText(t, m, "\x0012345678")
	time.Sleep(30 * time.Millisecond)
	if n, flags := device.Transfers(), device.Settings().LineFlags; n != 3 || flags != 0x16 {
		t.Errorf("%d transfers, line flags %#x", n, flags)
	}
}

func TestKernelInterfacesMatchTheCHeaders(t *testing.T) {
	var (
		transfer spiTransfer
		line     gpioLineRequest
		rs485    serialRS485
		source   strings.Builder
	)
	for _, header := range []string{"stddef", "sys/ioctl", "linux/spi/spidev", "linux/gpio", "linux/serial"} {
		fmt.Fprintf(&source, "#include <%s.h>\n", header)
	}
	for expression, value := range map[string]uintptr{
		"SPI_IOC_MESSAGE(1)": spiMessage, "SPI_IOC_RD_MODE": spiReadMode, "SPI_IOC_WR_MODE": spiWriteMode,
		"SPI_IOC_WR_BITS_PER_WORD": spiWriteBitsPerWord, "SPI_IOC_WR_MAX_SPEED_HZ": spiWriteMaxSpeed,
		"SPI_MODE_3": spiClockModeBits, "SPI_LSB_FIRST": spiLSBFirst, "SPI_3WIRE": spiThreeWire, "SPI_LOOP": spiLoop,
		"offsetof(struct spi_ioc_transfer, tx_buf)":        unsafe.Offsetof(transfer.txAddress),
		"offsetof(struct spi_ioc_transfer, rx_buf)":        unsafe.Offsetof(transfer.rxAddress),
		"offsetof(struct spi_ioc_transfer, len)":           unsafe.Offsetof(transfer.lengthBytes),
		"offsetof(struct spi_ioc_transfer, speed_hz)":      unsafe.Offsetof(transfer.speedHz),
		"offsetof(struct spi_ioc_transfer, bits_per_word)": unsafe.Offsetof(transfer.bitsPerWord),

		"GPIO_V2_GET_LINE_IOCTL": gpioGetLine, "GPIO_V2_LINE_GET_VALUES_IOCTL": gpioGetValues,
		"GPIO_V2_LINE_FLAG_ACTIVE_LOW": gpioActiveLow, "GPIO_V2_LINE_FLAG_INPUT": gpioInput,
		"GPIO_V2_LINE_FLAG_EDGE_RISING": gpioEdgeRising, "sizeof(struct gpio_v2_line_event)": gpioEventBytes,
		"offsetof(struct gpio_v2_line_request, consumer)":     unsafe.Offsetof(line.consumer),
		"offsetof(struct gpio_v2_line_request, config.flags)": unsafe.Offsetof(line.flags),
		"offsetof(struct gpio_v2_line_request, num_lines)":    unsafe.Offsetof(line.lineCount),
		"offsetof(struct gpio_v2_line_request, fd)":           unsafe.Offsetof(line.fd),
		"offsetof(struct gpio_v2_line_values, mask)":          unsafe.Offsetof(gpioLineValues{}.mask),

		"SER_RS485_ENABLED": rs485Enabled, "SER_RS485_RTS_ON_SEND": rs485RTSOnSend,
		"SER_RS485_RTS_AFTER_SEND": rs485RTSAfterSend, "ASYNC_LOW_LATENCY": asyncLowLatency,
		"sizeof(struct serial_rs485)":                          unsafe.Sizeof(rs485),
		"offsetof(struct serial_rs485, delay_rts_before_send)": unsafe.Offsetof(rs485.delayBeforeMs),
		"offsetof(struct serial_rs485, delay_rts_after_send)":  unsafe.Offsetof(rs485.delayAfterMs),
		"offsetof(struct serial_struct, flags)":                unsafe.Offsetof(serialInfo{}.flags),
		"offsetof(struct serial_struct, port)":                 unsafe.Offsetof(serialInfo{}.ioPort),
		"offsetof(struct serial_struct, baud_base)":            unsafe.Offsetof(serialInfo{}.baudBase),
	} {
		fmt.Fprintf(&source, "_Static_assert((%s) == %#xu, \"Go has %#[2]x\");\n", expression, value)
	}
	fmt.Fprintf(&source, "_Static_assert(sizeof(struct serial_struct) <= %d, \"too long\");\n", unsafe.Sizeof(serialInfo{}))
	rig.Exec(t, exec.Command(testenv.Tool(t, "cc"), "-fsyntax-only", rig.File(t, "check.c", source.String()))).Want(0)
}
