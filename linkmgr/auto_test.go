package linkmgr

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/hex"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/unicode"
	"spacegw/encap/aos"
	"spacegw/encap/coding"
	"spacegw/encap/fecf"
	"spacegw/encap/ngslp"
	"spacegw/encap/packet"
	"spacegw/encap/tc"
	"spacegw/encap/tm"
	"spacegw/encap/uslp"
	"spacegw/internal/testkit/testenv"
)

var (
	draws     = flag.Uint64("draws", 100, "how many recordings to draw for `decode auto`")
	firstDraw = flag.Uint64("first-draw", 0, "the seed of the first")
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 16)) }

func noise(r *rand.Rand, n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(r.Uint32())
	}
	return data
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// drawing is a recording that is built without the sessions, from the formats alone.
type drawing struct {
	*rand.Rand
	story    []string
	protocol string
	frames   [][]byte
	// packets lie in the frames first to last.
	packets []drawnPacket
	damaged map[int]bool
	check   fecf.Kind
	length  int // 0 if it varies
}

type drawnPacket struct {
	data   []byte
	frames []int
}

func (d *drawing) tell(format string, args ...any) {
	d.story = append(d.story, fmt.Sprintf(format, args...))
}

// packetSource returns packets of one style: telemetry is seldom as even as noise.
func (d *drawing) packetSource(longest int) func() []byte {
	style, counts, apid := d.IntN(4), map[int]uint16{}, d.IntN(2000)
	usual := 1 + d.IntN(min(longest, 300))
	model := noise(d.Rand, longest)
	return func() []byte {
		id, data := apid+d.IntN(3), noise(d.Rand, pick(d.Rand, usual, 1+d.IntN(longest)))
		switch style {
		case 0: // mostly zeros
			clear(data[min(len(data), 4):])
		case 1: // housekeeping, which hardly changes
			data = slices.Clone(model[:usual])
			copy(data, binary.BigEndian.AppendUint32(nil, 0x41000000+uint32(counts[id])))
		case 2: // flags and small numbers
			for i, b := range data {
				data[i] = pick(d.Rand, 0, 0, 0, 0, 1, 255, b)
			}
		}
		counts[id]++
		return append(packet.SpaceHeader{APID: packet.APID(id), Segment: 3, Count: counts[id], DataBytes: len(data)}.Append(nil), data...)
	}
}

func (d *drawing) drawFrames() {
	d.protocol = pick(d.Rand, "aos", "aos", "aos", "tm", "tm", "uslp", "uslp", "ngslp", "tc")
	d.check = pick(d.Rand, fecf.None, map[bool]fecf.Kind{false: fecf.CRC16, true: fecf.CRC32}[d.protocol == "ngslp"])
	if d.protocol == "aos" || d.protocol == "tm" || d.protocol == "uslp" && d.IntN(2) == 0 {
		d.length = pick(d.Rand, 223, 446, 892, 1115, 1113, 1784, 100+d.IntN(1900))
	}
	scid, ocf, fhec, insert := uint16(d.IntN(256)), d.IntN(2) == 0 && d.protocol != "tc", d.IntN(4) == 0, pick(d.Rand, 0, 0, 2, 2+d.IntN(60))
	d.tell("%s of %d bytes, %v, OCF %t, FHEC %t, insert %d", d.protocol, d.length, d.check, ocf, fhec, insert)
	type channel struct {
		id      uint8
		count   uint32
		next    func() []byte
		pending []byte
		last    int
	}
	channels := make([]channel, 1+d.IntN(3))
	for i := range channels {
		channels[i] = channel{id: uint8(2*i + d.IntN(2)), count: d.Uint32() >> 9, next: d.packetSource(pick(d.Rand, 100, 400, 900, max(900, 4*d.length)))}
	}
	idleShare, blank := pick(d.Rand, 0, 0.1, 0.5, 0.8), d.IntN(2) == 0
	for n := range 100 + d.IntN(60) {
		c := &channels[d.IntN(len(channels))]
		idle, frame := d.length > 0 && d.Float64() < idleShare, make([]byte, max(d.length, 1000))
		vcid, count := c.id, c.count
		if idle {
			vcid, count = 63, 0
		} else {
			c.count++
		}
		trailer := d.check.Bytes() + map[bool]int{true: 4}[ocf]
		start := map[string]int{"aos": 8 + insert + map[bool]int{true: 2}[fhec], "tm": 6 + insert, "uslp": 12 + insert, "ngslp": 8, "tc": 5}[d.protocol]
		first := packet.NoStart
		if d.length == 0 {
			if d.protocol == "uslp" {
				start, insert = 10, 0
			}
			whole := c.next()
			frame = frame[:start+copy(frame[start:], whole)+trailer]
			d.packets = append(d.packets, drawnPacket{whole, []int{n}})
		} else {
			frame = frame[:d.length]
			for at := start; at < d.length-trailer && !idle; {
				if len(c.pending) == 0 {
					if c.pending, c.last = c.next(), len(d.packets); first < 0 {
						first = at - start
					}
					d.packets = append(d.packets, drawnPacket{data: c.pending})
				}
				taken := copy(frame[at:d.length-trailer], c.pending)
				at, c.pending, d.packets[c.last].frames = at+taken, c.pending[taken:], append(d.packets[c.last].frames, n)
			}
		}
		var zone []byte
		switch d.protocol {
		case "aos":
			if (aos.Header{SCID: uint8(scid), VCID: vcid, Count: count}).Put(frame); fhec {
				aos.PutFHEC(frame)
			}
			aos.PutMPDU(frame[start-2:len(frame)-trailer], first)
			zone = frame[start-2-insert : start-2]
		case "tm":
			h := tm.Header{SCID: scid, VCID: vcid & 7, OCF: ocf, MasterCount: uint8(n), Count: uint8(count), Pointer: first, SecondaryBytes: insert}
			if idle {
				h.Pointer = tm.OnlyIdle
			}
			h.Put(frame)
		case "uslp":
			uslp.Header{SCID: scid, VCID: vcid, FrameBytes: len(frame), Bypass: true, OCF: ocf, CountBytes: 2, Count: uint64(count)}.Put(frame)
			field := uslp.DataHeader{Rule: map[bool]uslp.Rule{true: uslp.Unsegmented}[d.length == 0], Pointer: first}
			if idle {
				field.UPID = uslp.IdleData
			}
			field.Put(frame[9+insert:])
			zone = frame[9:][:insert]
		case "ngslp":
			ngslp.Header{SCID: scid, VCID: vcid, FrameBytes: len(frame), CountBytes: 2, Count: uint64(count)}.Put(frame)
		case "tc":
			tc.Header{SCID: scid, VCID: vcid, Bypass: blank, FrameBytes: len(frame), Sequence: map[bool]uint8{false: uint8(count)}[blank]}.Put(frame)
		}
		if !blank {
			copy(zone, noise(d.Rand, len(zone)))
		}
		if ocf {
			copy(frame[len(frame)-trailer:], []byte{1, 4, 0, byte(n / 9)})
		}
		d.check.Put(frame)
		d.frames = append(d.frames, frame)
	}
	for _, c := range channels {
		if len(c.pending) > 0 {
			d.packets[c.last].frames = nil
		}
	}
}

// damage spoils one unit in a hundred, and at least one.
func (d *drawing) damage(units [][]byte, detectable bool) {
	d.damaged = map[int]bool{}
	for range (len(units) + 50) / 100 {
		i, kind := d.IntN(len(units)), d.IntN(3)
		switch d.damaged[i] = true; {
		case kind == 0:
			units[i] = units[i][:d.IntN(len(units[i]))]
		case kind == 1 && detectable:
			units[i] = slices.Concat(units[i][:len(units[i])/2], noise(d.Rand, len(units[i])-len(units[i])/2))
		default:
			units[i] = noise(d.Rand, len(units[i]))
		}
		d.tell("damage %d at %d", kind, i)
	}
}

func (d *drawing) drawCoding() coding.Config {
	c := coding.Config{FrameBytes: d.length, Randomize: d.IntN(4) > 0, Randomizer: pick(d.Rand, coding.TM255, coding.TM255, coding.TM131071)}
	if d.length == 0 {
		c.FrameBytes, c.HeadBytes, c.Length = 1000, 1, func([]byte) int { return 0 }
	}
	switch d.IntN(5) {
	case 0:
	case 1:
		c.LDPC = pick(d.Rand, coding.AR4JAHalf, coding.AR4JATwoThirds, coding.AR4JAFourFifths, coding.LDPC512)
		return c
	default:
		c.RSParityBytes, c.RSBasis = pick(d.Rand, 32, 32, 16), pick(d.Rand, coding.Dual, coding.Dual, coding.Conventional)
		c.RSInterleave = min(8, max((d.length+222)/223, 1+d.IntN(2)))
	}
	if d.IntN(3) == 0 {
		c.Convolutional, c.NRZM = true, d.IntN(3) == 0
		c.ConvolutionalRate = pick(d.Rand, coding.Rate1of2, coding.Rate1of2, coding.Rate2of3, coding.Rate3of4, coding.Rate5of6, coding.Rate7of8)
	}
	return c
}

func (d *drawing) drawLine() []byte {
	c, units := d.drawCoding(), slices.Clone(d.frames)
	// The damage comes before the convolutional code, as if its decoder had failed.
	inner := coding.Config{FrameBytes: 1, Convolutional: c.Convolutional, ConvolutionalRate: c.ConvolutionalRate}
	outer := c
	outer.Convolutional, outer.NRZM = false, false
	encoder := must(coding.New(outer)).NewEncoder()
	if d.protocol == "tc" {
		c, inner, encoder = coding.Config{Randomize: c.Randomize}, coding.Config{}, tc.CLTU{Randomize: c.Randomize}.NewEncoder()
	}
	d.tell("RS %d %d %s, LDPC %s, randomize %t %s, convolutional %s, NRZ-M %t", c.RSInterleave, c.RSParityBytes, c.RSBasis, c.LDPC, c.Randomize, c.Randomizer, c.ConvolutionalRate, c.NRZM)
	for i, frame := range units {
		units[i] = encoder.AppendLine(nil, frame)
	}
	d.damage(units, c.Coded() || d.check != fecf.None)
	line := slices.Concat(noise(d.Rand, pick(d.Rand, 8, 8+d.IntN(3000))), slices.Concat(units...), noise(d.Rand, 8))
	if inner.Convolutional {
		inner.FrameBytes, inner.NRZM = coding.MaxFrameBytes, c.NRZM
		line = convolve(line, inner)
	}
	return line
}

// convolve runs only the stages behind the marker, by taking the stream's first bytes for one.
func convolve(stream []byte, c coding.Config) (line []byte) {
	c.Marker, c.FrameBytes = stream[:4], len(stream)-4
	if c.FrameBytes > coding.MaxFrameBytes {
		c.NoMarker, c.PN23, c.FrameBytes = true, true, 64
		stream = append(stream, make([]byte, 64-len(stream)%64)...)
	} else {
		stream = stream[4:]
	}
	encoder := must(coding.New(c)).NewEncoder()
	for piece := range slices.Chunk(stream, c.FrameBytes) {
		line = encoder.AppendLine(line, piece)
	}
	return encoder.Flush(line)
}

func (d *drawing) asSymbols(line []byte) (file []byte) {
	format, sign := pick(d.Rand, "int8", "unsigned", "int16", "float32", "unpacked"), pick(d.Rand, 1.0, -1.0)
	d.tell("as %s", format)
	for i := range 8 * len(line) {
		value := sign * (float64(line[i/8]>>(7-i%8)&1)*2 - 1 + 0.8*(d.Float64()+d.Float64()-1))
		switch format {
		case "int8":
			file = append(file, byte(int8(40*value)))
		case "unsigned":
			file = append(file, byte(128+int(40*value)))
		case "int16":
			file = binary.LittleEndian.AppendUint16(file, uint16(int16(3000*value)))
		case "float32":
			file = binary.LittleEndian.AppendUint32(file, math.Float32bits(float32(value)))
		default:
			file = append(file, byte(max(0, math.Copysign(1, value))))
		}
	}
	return file
}

// asDatagrams captures records as UDP, in fragments of an MTU of 576.
func asDatagrams(records [][]byte) []byte {
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	must(0, w.WriteFileHeader(65535, layers.LinkTypeRaw))
	for id, record := range records {
		udp := append([]byte{0x1B, 0x58, 0x1B, 0x59, byte((len(record) + 8) >> 8), byte(len(record) + 8), 0, 0}, record...)
		for at := (len(udp) - 1) / 552 * 552; at >= 0; at -= 552 { // the last first, as some stacks do
			ip := layers.IPv4{
				Version: 4, Id: uint16(id), Protocol: layers.IPProtocolUDP, FragOffset: uint16(at / 8), SrcIP: net.IP{192, 0, 2, 1}, DstIP: net.IP{192, 0, 2, 2},
			}
			if at+552 < len(udp) {
				ip.Flags = layers.IPv4MoreFragments
			}
			buffer := gopacket.NewSerializeBuffer()
			must(0, gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true}, &ip, gopacket.Payload(udp[at:min(at+552, len(udp))])))
			must(0, w.WritePacket(gopacket.CaptureInfo{CaptureLength: len(buffer.Bytes()), Length: len(buffer.Bytes())}, buffer.Bytes()))
		}
	}
	return file.Bytes()
}

func (d *drawing) asRecords(records [][]byte) (file []byte) {
	form := pick(d.Rand, "bare", "bare", "hex", "CSV", "KISS", "pcap")
	header := pick(d.Rand, 0, 0, 4+d.IntN(60))
	d.tell("as %s behind %d bytes", form, header)
	for i, record := range records {
		stamp := binary.BigEndian.AppendUint32(make([]byte, max(header, 4)-4), 1_700_000_000+uint32(i))[:header]
		switch records[i] = slices.Concat(stamp, record); form {
		case "hex":
			file = append(file, hexLines(records[i])...)
		case "CSV":
			file = fmt.Appendf(file, "%d;2026-05-25 19:43:%02d;\"% X\";-71.5\r\n", i, i%60, records[i])
		case "KISS":
			escaped := strings.NewReplacer("\xDB", "\xDB\xDD", "\xC0", "\xDB\xDC").Replace(string(records[i]))
			file = append(file, "\xC0\x00"+escaped+"\xC0"...)
		case "bare":
			file = append(file, records[i]...)
		}
	}
	switch form {
	case "pcap":
		return asDatagrams(records)
	case "CSV":
		return must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(append([]byte("No;Time;Frame;dBm\r\n"), file...)))
	}
	return file
}

func (d *drawing) drawFile() (file []byte) {
	switch d.drawFrames(); d.IntN(8) {
	case 0, 1:
		file = d.drawLine()
	case 2:
		file = d.asSymbols(d.drawLine())
	case 3:
		d.tell("in datagrams")
		file = asDatagrams(slices.Collect(slices.Chunk(d.drawLine(), 1472)))
	default:
		records := slices.Clone(d.frames)
		d.damage(records, d.check != fecf.None)
		file = d.asRecords(records)
	}
	var packed bytes.Buffer
	switch kind := d.IntN(8); {
	case kind == 0 && len(file) < 1<<20:
		w := must(gzip.NewWriterLevel(&packed, gzip.BestSpeed))
		must(w.Write(file))
		must(0, w.Close())
		return packed.Bytes()
	case kind == 1:
		return must(zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1))).EncodeAll(file, nil)
	}
	return file
}

// compare counts the packets that were not sent, and those of whole frames that did not come.
func (d *drawing) compare(out []byte) (invented, lost int) {
	got := map[string]int{}
	for len(out) > 0 {
		n, err := packet.Length(out)
		if err != nil || n > len(out) {
			return invented + 1, len(d.packets)
		}
		got[string(out[:n])], out, invented = got[string(out[:n])]+1, out[n:], invented+1
	}
	for _, p := range d.packets {
		if got[string(p.data)] > 0 {
			got[string(p.data)]--
			invented--
		} else if p.frames != nil && !slices.ContainsFunc(p.frames, func(i int) bool { return d.damaged[i] }) {
			lost++
		}
	}
	return invented, lost
}

func TestAutoRecoversDrawnRecordings(t *testing.T) {
	t.Parallel()
	var missed atomic.Uint64
	t.Cleanup(func() {
		if t.Logf("%d of %d draws were not recovered", missed.Load(), *draws); 100*missed.Load() > *draws {
			t.Fail()
		}
	})
	for seed := *firstDraw; seed < *firstDraw+*draws; seed++ {
		if !testenv.Sample(int(seed)) {
			continue
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			d := &drawing{Rand: seeded(seed)}
			got, packets, err := decodeBytes(d.drawFile(), optionsOf("auto"))
			invented, lost := d.compare(packets)
			if err == nil && invented+lost == 0 {
				return
			}
			missed.Add(1)
			summary, _, _ := strings.Cut(got.Text(), "  APID")
			t.Logf("MISSED %s: %d invented, %d lost of %d; %v\n%s%q", strings.Join(d.story, "; "), invented, lost, len(d.packets), err, summary, got.Warnings)
			if err == nil && len(got.Warnings)+len(got.Detected.Doubts) == 0 {
				t.Error("and nothing says so")
			}
		})
	}
}

// A modem may put several frames in one datagram, and a logger on one line.
func TestAutoFindsSeveralFramesInARecord(t *testing.T) {
	t.Parallel()
	const frameBytes, dataBytes, packetBytes, frameCount = 446, 440, 88, 48
	r := seeded(1)
	var frames, want []byte
	for i := range frameCount {
		frames = append(frames, 0x04, 0xD2, byte(i), byte(i), 0x18, 0)
		for range dataBytes / packetBytes {
			p := append([]byte{0x08, 100, 0xC0, byte(len(want) / packetBytes), 0, packetBytes - 7}, noise(r, packetBytes-6)...)
			frames, want = append(frames, p...), append(want, p...)
		}
	}
	for _, n := range []int{1, 2, 3, 8} {
		records := slices.Collect(slices.Chunk(frames, n*frameBytes))
		for form, file := range map[string][]byte{"pcap": asDatagrams(records), "hex": hexLines(records...)} {
			for _, command := range []string{"auto", "tm --set frame_length=446 --set fecf=none"} {
				if got, packets, err := decodeBytes(file, optionsOf(strings.Fields(command)...)); err != nil || !bytes.Equal(packets, want) {
					t.Errorf("%d frames a record of %s, %s: %d packets, %v", n, form, command, got.Packets, err)
				}
			}
		}
	}
	// One header before them all is not found, but must not hide the loss.
	var records [][]byte
	for record := range slices.Chunk(frames, 2*frameBytes) {
		records = append(records, append(bytes.Repeat([]byte{0xEE}, 7), record...))
	}
	file := asDatagrams(records)
	if got, _, err := decodeBytes(file, optionsOf("auto")); err == nil && !strings.Contains(got.Text(), "--skip-bytes 7") {
		t.Errorf("behind one header:\n%s", got.Text())
	}
	if _, packets, err := decodeBytes(file, RecordingOptions{Profile: "auto", SkipBytes: 7}); err != nil || !bytes.Equal(packets, want) {
		t.Errorf("with the header skipped: %d bytes, %v", len(packets), err)
	}
}

// Two stations' logs, merged, begin like a file that is played twice.
func TestFramesThatComeAgainAreNotDeliveredInSilence(t *testing.T) {
	t.Parallel()
	r := seeded(1)
	var frames [][]byte
	for i := range byte(40) {
		frames = append(frames, append([]byte{0x04, 0xD2, i, i, 0x18, 0, 0x08, 100, 0xC0, i, 0, 99}, noise(r, 100)...))
	}
	got, _, err := decodeBytes(hexLines(slices.Concat(frames[:6], frames)...), optionsOf("auto"))
	if err != nil || got.Packets != 46 || !strings.Contains(got.Text(), "delivered again") {
		t.Errorf("%v\n%s", err, got.Text())
	}
}

// R1: no frames are found where there are none.
func TestNoiseTextAndZerosAllFail(t *testing.T) {
	t.Parallel()
	commands := []string{"aos --input frames", "tm --input frames", "tc --input frames", "uslp --input frames", "ngslp --input frames", "aos", "tc"}
	for seed := range 10 * *draws {
		if !testenv.Sample(int(seed / 8)) {
			continue
		}
		r := seeded(seed)
		file := noise(r, 1+r.IntN(1<<(4+r.IntN(map[bool]int{true: 11, false: 7}[seed%25 < 2]))))
		switch n := len(file); seed % 8 {
		case 0:
			clear(file)
		case 1:
			for file = nil; len(file) < n; {
				file = fmt.Appendf(file, "%s %06d\n", pick(r, "frame", "Frame", "locked, SNR 7.5 dB", "a?"), len(file)/13)
			}
		case 2:
			file = hexLines(slices.Collect(slices.Chunk(file, pick(r, 16, 223, 892)))...)
		case 3:
			file = []byte(hex.Dump(file))
		}
		for _, command := range []string{"auto", commands[seed%7]} {
			if got, _, err := decodeBytes(file, optionsOf(strings.Fields(command)...)); err == nil {
				t.Errorf("seed %d, %d bytes, %s:\n%s", seed, len(file), command, got.Text())
			}
		}
	}
}

func FuzzDecodeAuto(f *testing.F) {
	for seed := range uint64(12) {
		file := (&drawing{Rand: seeded(seed)}).drawFile()
		f.Add(file[:min(len(file), 6000)])
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if got, _, err := decodeBytes(file, optionsOf("auto")); err == nil && (got.Detected == nil || got.Frames+got.Packets == 0) {
			t.Error("nothing came, and no error")
		}
	})
}
