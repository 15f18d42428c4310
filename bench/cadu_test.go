package bench

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os/exec"
	"slices"
	"testing"

	"spacegw/encap/packet"
	"spacegw/internal/testkit/rig"
	"spacegw/linkmgr"
)

// Our side is all of `decode jpss2 --packets`: frame sync, randomizer, Reed-Solomon,
// frames, packets and their statistics. libfec does RS(255,223) alone, and is given
// no errors in either comparison. Both count the data bytes of the code words.
var (
	cadusClean = newWorkload("JPSS CADUs to packets, one core", prepareCADUs(0))
	cadusNoisy = newWorkload("JPSS CADUs to packets, 8 errors a code word", prepareCADUs(8))
)

func BenchmarkCADUsToPackets(b *testing.B) {
	compare(b, "Mbit/s", programSide("libfec decode_rs_ccsds, clean", compileC(b, "libfec_ccsds.c", "-lfec")),
		cadusClean.side(atLeast(15)),
		cadusNoisy.side(atLeast(20)),
		cadusClean.side(target{}, "SPACEGW_SIMD=avx2"),
		cadusClean.side(target{}, "SPACEGW_SIMD=portable"))
}

const (
	caduBytes, caduMarkerBytes, caduFrameBytes = 1279, 4, 1115
	caduInterleave                             = 5
	caduPackets                                = 3000
)

// jpssCADUs returns a line of 5 MB. Its packets are as long as those of VIIRS on average.
func jpssCADUs() ([]byte, error) {
	const maxDataBytes = 3600
	random, data := rand.New(rand.NewPCG(1, 2)), randomBytes(caduPackets+maxDataBytes)
	var packets, line bytes.Buffer
	for n := range caduPackets {
		header := packet.SpaceHeader{APID: packet.APID(800 + n%20), Count: uint16(n / 20), DataBytes: 1 + random.IntN(maxDataBytes)}
		packets.Write(append(header.Append(nil), data[n:][:header.DataBytes]...))
	}
	encoder, err := linkmgr.NewEncoder(linkmgr.RecordingOptions{Profile: "jpss2", Input: "packets"})
	if err != nil {
		return nil, err
	}
	_, err = encoder.Encode(&packets, &line)
	return line.Bytes(), err
}

func prepareCADUs(errorsPerWord int) func() (step, error) {
	return func() (step, error) {
		line, err := jpssCADUs()
		if err != nil {
			return nil, err
		}
		random := rand.New(rand.NewPCG(3, 4))
		for cadu := range slices.Chunk(line, caduBytes) {
			for word := range caduInterleave {
				for _, place := range random.Perm(255)[:errorsPerWord] {
					cadu[caduMarkerBytes+place*caduInterleave+word] ^= byte(1 + random.IntN(255))
				}
			}
		}
		decoder, err := linkmgr.NewDecoder(linkmgr.RecordingOptions{Profile: "jpss2"})
		return func() (int, error) {
			result, err := decoder.Decode(bytes.NewReader(line), linkmgr.DecodeOutputs{Packets: io.Discard})
			if err == nil && (result.Packets != caduPackets || (result.Corrected == result.Frames) != (errorsPerWord > 0)) {
				err = fmt.Errorf("%d of %d packets decoded, with %d frames corrected", result.Packets, caduPackets, result.Corrected)
			}
			return int(result.Frames) * caduFrameBytes, err
		}, err
	}
}

func BenchmarkCADUMemory(b *testing.B) {
	line, err := jpssCADUs()
	rig.Must(b, err)
	copies := 1e9/len(line) + 1
	if onlyChecking() {
		copies = 2
	}
	peak := &figure{name: "Peak memory, decoding 1 GB of CADUs", unit: "MB"}
	alternate(b, func(b *testing.B) {
		cmd := exec.Command(rig.Binary(b), "decode", "jpss2", "-", "--packets", "/dev/null")
		input, err := cmd.StdinPipe()
		rig.Must(b, err)
		decode := rig.Start(b, cmd)
		for range copies {
			_, err := input.Write(line)
			rig.Must(b, err)
		}
		peak.add(b, float64(decode.PeakResidentBytes())/1e6)
		rig.Must(b, input.Close())
		rig.Contains(b, decode.Wait().Want(0).Stdout, fmt.Sprint(copies*caduPackets, " packets"))
	})
	report(peak, nil, under(64))
}
