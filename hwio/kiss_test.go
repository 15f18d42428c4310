package hwio

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"spacegw/hwio/internal/drops"
	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

func wholeFrames(chunks []Chunk) (frames [][]byte) {
	for _, chunk := range chunks {
		if !chunk.Noise {
			frames = append(frames, bytes.Clone(chunk.Data))
		}
	}
	return frames
}

func decodeKISS(port uint8, line []byte, cut int) (frames [][]byte, lost *drops.Counter) {
	d := kissDecoder{port: port, lost: new(drops.Counter)}
	for piece := range slices.Chunk(line, cut) {
		d.startBatch()
		d.decode(Chunk{Data: piece})
		frames = append(frames, wholeFrames(d.chunks)...)
	}
	return frames, d.lost
}

func TestKISSOnTheWire(t *testing.T) {
	path := rig.File(t, "line", "")
	m := open(t, KISS{Stream: &File{Write: path}, Port: 5, Settings: []KISSSetting{{KISSTXDelay, 30}, {KISSPersistence, 0xC0}}})
	write(t, m, "Hello")
	write(t, m, "\xC0\xDB\xDC")
	got, err := os.ReadFile(path)
	if want := testenv.Unhex(t, "C0511EC0"+"C052DBDCC0"+"C05048656C6C6FC0"+"C050DBDCDBDDDCC0"); err != nil || !bytes.Equal(got, want) {
		t.Errorf("wrote % x, want % x: %v", got, want, err)
	}
}

func TestKISSSkipsWhatIsNotItsData(t *testing.T) {
	for _, c := range []struct{ name, line, frames, dropped string }{
		{"shared and repeated FENDs", "C00001C00002C0C0C00003C0", "[01 02 03]", ""},
		{"joined in mid-frame", "000102C00003C0", "[03]", ""},
		{"a timestamp, as gr-satellites writes", "C0090000017600000001C0C00003C0", "[03]", ""},
		{"an empty frame", "C000C00003C0", "[03]", ""},
		{"another port", "C01001C00003C0", "[03]", "rx kiss_other_port:1"},
		{"a bad escape", "C00001DB0102C00003C0", "[03]", "rx kiss_bad_escape:1"},
		{"cut in an escape", "C00001DBC00003C0", "[03]", "rx kiss_bad_escape:1"},
	} {
		for _, cut := range []int{1, 100} {
			frames, lost := decodeKISS(0, testenv.Unhex(t, c.line), cut)
			if got := fmt.Sprintf("%X", frames); got != c.frames {
				t.Errorf("%s: got %s, want %s", c.name, got, c.frames)
			}
			wantUDPDrops(t, lost, c.dropped)
		}
	}
}

func TestAKISSFrameThatNeverEndsHoldsNoMemory(t *testing.T) {
	d := kissDecoder{lost: new(drops.Counter)}
	d.decode(Chunk{Data: []byte{KISSFrameEnd}})
	for range 100 {
		d.startBatch()
		d.decode(Chunk{Data: make([]byte, 60000)})
	}
	if len(d.frames) != 0 || cap(d.frames) > 2*maxFrameBytes || !d.chunks[0].Noise {
		t.Errorf("%d bytes held in %d", len(d.frames), cap(d.frames))
	}
	wantUDPDrops(t, d.lost, "rx too_big:1")
}

func TestKISSRoundTrip(t *testing.T) {
	awkward := rapid.OneOf(rapid.SampledFrom([]byte{0xC0, 0xDB, 0xDC, 0xDD}), rapid.Byte())
	testenv.Property(t, func(t *rapid.T) {
		frames := rapid.SliceOfN(rapid.SliceOfN(awkward, 1, 600), 1, 5).Draw(t, "frames")
		port := rapid.Uint8Max(15).Draw(t, "port")
		var line []byte
		for _, frame := range frames {
			line = appendKISS(line, port, kissData, frame)
		}
		if got, _ := decodeKISS(port, line, rapid.IntRange(1, 50).Draw(t, "cut")); !slices.EqualFunc(got, frames, bytes.Equal) {
			t.Fatalf("got %x", got)
		}
	})
}

func FuzzKISSFindsTheNextFrameAfterAnything(f *testing.F) {
	f.Add([]byte("\xC0\x00a\xDB\xDCb\xC0\x00\xDB"), uint8(2))
	f.Fuzz(func(t *testing.T, junk []byte, cut uint8) {
		line := appendKISS(bytes.Clone(junk), 0, kissData, []byte("good"))
		whole, _ := decodeKISS(0, line, len(line))
		pieces, _ := decodeKISS(0, line, 1+int(cut))
		if !slices.EqualFunc(whole, pieces, bytes.Equal) || string(whole[len(whole)-1]) != "good" {
			t.Fatalf("%x whole, %x in pieces", whole, pieces)
		}
	})
}

func TestKISSWithDireWolfsClient(t *testing.T) {
	t.Parallel()
	listening := &TCP{Listen: freePort(t)}
	_, err := listening.listen(t.Context())
	rig.Must(t, err)
	host, port, _ := net.SplitHostPort(listening.Listen)
	cmd := exec.Command(testenv.Tool(t, "stdbuf"), "-oL", testenv.Tool(t, "kissutil"), "-h", host, "-p", port)
	input, err := cmd.StdinPipe()
	rig.Must(t, err)
	client := rig.Start(t, cmd)
	m := open(t, KISS{Stream: listening, Port: 3})

	// An AX.25 UI frame from N0CALL to TEST. Once the client has shown it, it is ready to send.
	const header = "\xA8\x8A\xA6\xA8\x40\x40\xE0\x9C\x60\x86\x82\x98\x98\xE1\x03\xF0"
	write(t, m, header+"a\xC0b\xDBc")
	client.WaitFor("[3] N0CALL>TEST:a\xC0b\xDBc")
	_, err = fmt.Fprintln(input, "[3] N0CALL>TEST:x<0xdb><0xc0>y")
	rig.Must(t, err)
	wantText(t, m, header+"x\xDB\xC0y")
}
