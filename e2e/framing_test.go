package e2e

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

func TestLinksWithoutKISSOrMarkersCarryTraffic(t *testing.T) {
	t.Parallel()
	for name, link := range map[string]rig.Link{
		"bare": {Protocol: "uslp", Keys: "layer: frame", Modems: [2]string{
			`type: tcp, framing: bare, listen: ":7000"`, `type: tcp, framing: bare, connect: "` + rig.WireA + `:7000"`,
		}},
		"no marker": {Protocol: "uslp", Keys: "uslp: {coding: {marker: none, rs_interleave: 1, rs_parity_bytes: 16}}"},
		"punctured": {Protocol: "uslp", Keys: "uslp: {coding: {convolutional_rate: 7/8, randomize: true}}"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			rig.Connect(t, link).Cross(50 << 10)
		})
	}
}

// readFile starts an AOS link whose modem is a file.
func readFile(t *testing.T, content []byte, keys, modemKeys string) *rig.Gateway {
	t.Helper()
	return rig.NewHost(t, "ground").Gateway(`links: [{name: sat0, protocol: aos, ports: [{type: file, write: /dev/null}], ` + keys +
		`, modem: {type: file, read: ` + rig.File(t, "line", string(content)) + modemKeys + `}}]`)
}

func waitPackets(gateway *rig.Gateway, packets uint64) status.Link {
	return gateway.WaitLink(rig.LinkName, "the packets", func(l status.Link) bool { return l.RX.Packets == packets })
}

func waitAdvice(gateway *rig.Gateway, advice string) {
	gateway.WaitLink(rig.LinkName, advice, func(l status.Link) bool { return strings.Contains(l.Message+strings.Join(l.Warnings, ""), advice) })
}

// R2, on a live link.
func TestBareFramesBehindAVendorsHeaderSurviveOneOfNoise(t *testing.T) {
	t.Parallel()
	var stream []byte
	for frame := range slices.Chunk(testenv.Vector(t, "saved/tianwen2_one_bad_frame.frames"), 892) {
		stream = slices.Concat(stream, []byte("vendor's header!"), frame)
	}
	waitPackets(readFile(t, stream, "layer: frame, aos: {insert_zone: 8, scid: 237}", ", framing: bare, skip_bytes: 16"), 1604)
}

// R5, on a live link.
func TestLinkTakesEveryFormatOfSymbols(t *testing.T) {
	t.Parallel()
	unsigned := testenv.Vector(t, "saved/soft_unsigned.u8")
	inputs := map[string][]byte{"unsigned": unsigned, "unpacked": testenv.Vector(t, "saved/hard_one_symbol_a_byte.u8")}
	for _, symbol := range unsigned {
		inputs["int16"] = binary.LittleEndian.AppendUint16(inputs["int16"], uint16((int(symbol)-128)*90))
		inputs["float32"] = binary.LittleEndian.AppendUint32(inputs["float32"], math.Float32bits((float32(symbol)-128)/5000))
	}
	const keys = "aos: {insert_zone: 8, coding: {convolutional: true}}, input: "
	for format, content := range inputs {
		t.Run(format, func(t *testing.T) {
			t.Parallel()
			if got := waitPackets(readFile(t, content, keys+format, ""), 161); strings.Contains(strings.Join(got.Warnings, ""), "input") {
				t.Error(got.Warnings)
			}
		})
	}
	waitAdvice(readFile(t, unsigned, keys+"soft", ""), "set input to unsigned")
}

// R3, on a live link: it is told what `decode auto` would tell.
func TestLinkNamesTheSettingsThatFit(t *testing.T) {
	t.Parallel()
	for file, advice := range map[string]string{
		"tianwen2_insert8.cadu": "protocol: aos, aos: {frame_length: 892, insert_zone: 8, coding: {rs_interleave: 4, randomize: true}}",
		"hera_tm.frames":        "`protocol: tm, layer: frame, tm: {frame_length: 1113}`, and `framing: bare` on the modem",
	} {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			waitAdvice(readFile(t, testenv.Vector(t, "saved/"+file), "layer: line", ""), advice)
		})
	}
}
