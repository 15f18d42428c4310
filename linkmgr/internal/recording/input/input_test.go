package input

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/unicode"
)

// readAll returns the records of a file, or its plain bytes as one.
func readAll(file []byte, options Options) (s *Source, records []string, err error) {
	if s, err = Open(bytes.NewReader(file), options); err != nil {
		return nil, nil, err
	}
	var w Window
	for total := 0; err == nil && total < 8*WindowBytes; total += len(w.Bytes) {
		if err = s.Read(&w); s.Container == Plain {
			records = append(records, string(w.Bytes))
		}
		for _, record := range w.Records {
			records = append(records, string(record.Data))
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return s, records, err
}

var frame = []byte("\x7B\x41\x8E\x12\x95\x00 a frame \xC0\xDB of some length \xFF")

func TestHexInEveryDress(t *testing.T) {
	spaced := fmt.Sprintf("% x", frame)
	utf16, _ := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(spaced + "\n")
	for _, line := range []string{
		fmt.Sprintf("%x\n", frame),
		fmt.Sprintf("%X\r", frame),
		fmt.Sprintf("0x%x # a comment\r\n\r\n", frame),
		fmt.Sprintf("2026-05-25 19:43:00|%X\r\n", frame),
		fmt.Sprintf("2026-05-25T19:43:00Z %x OK\n", frame),
		fmt.Sprintf("1700000000 12 %x\n", frame),
		fmt.Sprintf("12,\"%x\",1700000000,Köln\n", frame),
		fmt.Sprintf("20260525194300\t%x\t\t\n", frame),
		fmt.Sprintf("{\"time\": 1700000000, \"frame\": \"%x\"}\n", frame),
		fmt.Sprintf("Dish #2,%x\n", frame),
		fmt.Sprintf("20260525194300;#DIV/0!;%x\n", frame),
		fmt.Sprintf("%x#1, of 3\n# was: 1,%[1]x00\n", frame),
		"19:43:00 " + spaced + "\n",
		"12;" + spaced + ";-71\n",
		"00000400  " + spaced + "\n",
		strings.ReplaceAll(spaced, " ", ":") + "\n",
		strings.ReplaceAll(spaced, " ", "\u00a0") + "\n",
		"[" + strings.ReplaceAll(fmt.Sprintf("% #x", frame), " ", ", ") + "],\n",
		utf16,
	} {
		s, records, err := readAll([]byte(line+line+line), Options{})
		if err != nil || !slices.Equal(records, slices.Repeat([]string{string(frame)}, 3)) || s.Warning() != "" {
			t.Errorf("%q gives %x, %v, %q", line, records, err, s.Warning())
		}
	}
}

func TestDamagedHexLineIsNamed(t *testing.T) {
	good := hex.EncodeToString(frame)
	for _, bad := range []string{good[1:], good[:40] + "g" + good[41:], "7.418E+60", "2026-05-25 19:43:00|" + good[1:]} {
		s, records, _ := readAll([]byte("time|frame\n"+good+"\n"+bad+"\n"+good), Options{})
		if len(records) != 2 || !strings.HasPrefix(s.Warning(), "line 3 ") {
			t.Errorf("%q gives %x and %q", bad, records, s.Warning())
		}
	}
}

func TestBitsAsTextAreNotTakenForHex(t *testing.T) {
	for _, format := range []string{"%08b", "%08b\r\n", "%08b, "} {
		var file []byte
		for _, b := range frame {
			file = fmt.Appendf(file, format, b)
		}
		if _, _, err := readAll(file, Options{}); !errors.Is(err, errBitsAsText) {
			t.Errorf("%q: %v", format, err)
		}
		if _, _, err := readAll(file, Options{Container: Hex}); err != nil {
			t.Errorf("%q, given as hex: %v", format, err)
		}
	}
}

const kissFile = "\xC0\x09\x00\x00\x01\x9E\x00\x00\x00\x01\xC0\xC0\x20\x7B\x41\x8E\x12\x95\x00 a frame \xDB\xDC\xDB\xDD of some length \xFF\xC0"

func TestKISSOnAnyPort(t *testing.T) {
	if _, records, err := readAll([]byte(kissFile+kissFile), Options{}); err != nil || !slices.Equal(records, []string{string(frame), string(frame)}) {
		t.Errorf("%x, %v", records, err)
	}
	uslp := bytes.Repeat([]byte("\xC0\x00\x00\x00\x00\x09\x80\xE0\x01\x02"), 5)
	if s, _, _ := readAll(uslp, Options{}); s.Container != Plain {
		t.Errorf("USLP frames are taken for %s", s.Container)
	}
}

func TestLargeZstdWindowIsRefusedAtOnce(t *testing.T) {
	for exponent, refused := range map[byte]bool{23: false, 27: true} {
		file := []byte{0x28, 0xB5, 0x2F, 0xFD, 0, (exponent - 10) << 3, 1<<3 | 1, 0, 0, 'x'}
		if _, err := Open(bytes.NewReader(file), Options{}); errors.Is(err, errWindow) != refused {
			t.Errorf("a window of 2^%d: %v", exponent, err)
		}
	}
}

var little = binary.LittleEndian

func words(values ...uint32) (data []byte) {
	for _, value := range values {
		data = little.AppendUint32(data, value)
	}
	return data
}

func block(kind uint32, parts ...[]byte) []byte {
	body := slices.Concat(parts...)
	body = append(body, make([]byte, -len(body)&3)...)
	return slices.Concat(words(kind, uint32(len(body)+12)), body, words(uint32(len(body)+12)))
}

// pcapng has one packet, whose length must be a multiple of four.
func pcapng(minor uint32, linkType LinkType, interfaceOptions, packet, packetOptions []byte) []byte {
	return slices.Concat(block(sectionBlock, words(pcapngByteOrder, 1|minor<<16, ^uint32(0), ^uint32(0))),
		block(interfaceBlock, words(uint32(linkType), 0), interfaceOptions), block(5, words(0, 0, 0)),
		block(enhancedPacketBlock, words(0, 0, 1e6, uint32(len(packet)), uint32(len(packet))), packet, packetOptions))
}

func pcap(linkType uint32, packets ...[]byte) []byte {
	file := words(pcapMicros, 2|4<<16, 0, 0, 65535, linkType)
	for _, packet := range packets {
		file = slices.Concat(file, words(1, 0, uint32(len(packet)), uint32(len(packet))), packet)
	}
	return file
}

// R9: pcapng 1.2 is read, a link type keeps its high byte, and a declared FCS is taken off.
func TestCaptureHeadersAreBelieved(t *testing.T) {
	packet := bytes.Repeat([]byte{7}, 64)
	for name, c := range map[string]struct {
		file     []byte
		linkType LinkType
		length   int
	}{
		"pcapng 1.2":          {pcapng(2, Ethernet, nil, packet, nil), Ethernet, 64},
		"pcapng of type 257":  {pcapng(0, 257, nil, packet, nil), 257, 64},
		"pcap of type 257":    {pcap(257, packet), 257, 64},
		"pcap with FCS":       {pcap(2<<28|1<<26|1, packet), Ethernet, 60},
		"FCS in bits":         {pcapng(0, Ethernet, words(13|1<<16, 32), packet, nil), Ethernet, 60},
		"FCS in bytes":        {pcapng(0, Ethernet, words(13|1<<16, 4), packet, nil), Ethernet, 60},
		"FCS of this packet ": {pcapng(0, Ethernet, nil, packet, words(2|4<<16, 4<<5)), Ethernet, 60},
	} {
		capture, _ := NewCapture(bufio.NewReader(bytes.NewReader(c.file)))
		got, err := capture.Next()
		if _, _, known := got.Network(); err != nil || got.LinkType != c.linkType || len(got.Data) != c.length || got.Partial ||
			got.Time.Unix() != 1 || known != (c.linkType == Ethernet) {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}

// fragments6 are one UDP datagram to port 7001 in two IPv6 fragments, the last first.
func fragments6() [][]byte {
	udp := append([]byte{0x1B, 0x58, 0x1B, 0x59, 0, byte(8 + len(frame)), 0, 0}, frame...)
	fragment := func(place byte, data []byte) []byte {
		return slices.Concat([]byte{0x60, 0, 0, 0, 0, byte(8 + len(data)), 44, 64}, make([]byte, 32), []byte{17, 0, 0, place, 0, 0, 0, 9}, data)
	}
	return [][]byte{fragment(16, udp[16:]), fragment(1, udp[:16])}
}

func TestFragmentsAreJoinedOrCounted(t *testing.T) {
	parts := fragments6()
	file := pcap(uint32(rawIP), parts[0], parts[0], parts[1], parts[1])
	if s, records, err := readAll(file, Options{}); err != nil || !slices.Equal(records, []string{string(frame)}) || s.Dropped["missing_fragment"] != 1 {
		t.Errorf("%x, %v, %v", records, err, s.Dropped)
	}
	if _, records, _ := readAll(file, Options{UDPPort: 7002}); len(records) > 0 {
		t.Errorf("another port has %x", records)
	}
}

func fuzzContainer(f *testing.F, container Container, seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		s, records, _ := readAll(file, Options{Container: container})
		// Fragments may leave holes, which others fill.
		if n := len(strings.Join(records, "")); s != nil && s.Compression == "" && n > len(file) && s.Container != Pcap {
			t.Errorf("%d bytes came of %d", n, len(file))
		}
	})
}

func FuzzHex(f *testing.F) {
	fuzzContainer(f, Hex, fmt.Appendf(nil, "No;Frame\r\n1;\"% X\"\r\n2026-05-25 19:43:00|%x\n", frame, frame), []byte("\xFF\xFE1\x00a\x00"))
}

func FuzzKISS(f *testing.F) { fuzzContainer(f, KISS, []byte(kissFile)) }

func FuzzCapture(f *testing.F) {
	ipv4 := []byte("\x45\x00\x00\x24\x00\x01\x20\x00\x40\x11\x00\x00\xC0\x00\x02\x01\xC0\x00\x02\x02\x1B\x58\x1B\x59\x00\x10\x00\x0012345678")
	fuzzContainer(f, Pcap, pcap(uint32(rawIP), fragments6()...), pcapng(0, rawIP, words(9|1<<16, 9), ipv4, words(2|4<<16, 0)), pcap(150, frame))
}

func FuzzOpen(f *testing.F) {
	encoder, _ := zstd.NewWriter(nil)
	fuzzContainer(f, Plain, []byte(kissFile), encoder.EncodeAll([]byte(kissFile), nil), []byte("\x1F\x8B\x08\x00\x00\x00\x00\x00\x00\x03\x03\x00"), frame)
}
