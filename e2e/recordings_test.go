package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

func TestDecodeAutoPrintsSettingsToPaste(t *testing.T) {
	t.Parallel()
	cmd := exec.Command("sh", "-c", `gzip < "$1" | "$0" decode auto - --json`, rig.Binary(t), testenv.VectorPath(t, "saved/tianwen2_one_bad_frame.frames"))
	rig.Contains(t, strings.Join(strings.Fields(rig.Exec(t, cmd).Want(0).Stdout), ""),
		`"packets":1604`, `"detected":{"protocol":"aos","settings":{"frame_length":892,"insert_zone":8}`)
	rig.Contains(t, rig.Spacegw(t, "decode", "auto", testenv.VectorPath(t, "saved/stereo_a_tm.cadu"), "--set", "scid=234").Want(0).Stdout,
		"spacegw decode tm --set frame_length=1115 --set fecf=crc16 --set coding.rs_interleave=5 --set coding.randomize=true --set scid=234")
	rig.Contains(t, rig.Spacegw(t, "decode", "auto", testenv.VectorPath(t, "saved/hera_tm.frames"), "--input", "soft").Want(1).Stderr, "--input")
	rig.Contains(t, rig.Spacegw(t, "decode", "auto", testenv.VectorPath(t, "saved/hera_tm.frames"), "--set", "frame_size=1").Want(2).Stderr, "frame_size")
}

// P20: output that is lost is a failure.
func TestFullDiskFailsACommand(t *testing.T) {
	t.Parallel()
	line, capture := testenv.VectorPath(t, "aos/snpp_65cadus.cadu"), testenv.VectorPath(t, "ethernet/http.pcap")
	for _, command := range []string{
		`decode npp "$1" >/dev/full`, `decode npp "$1" --json >/dev/full`, `decode npp "$1" --packets /dev/full`,
		`encode oisl "$2" -o /dev/null >/dev/full`, `encode oisl "$2" -o /dev/full`, `--version >/dev/full`,
	} {
		rig.Contains(t, rig.Exec(t, exec.Command("sh", "-c", `"$0" `+command, rig.Binary(t), line, capture)).Want(1).Stderr, "no space left")
	}
}

// P20: a command that fails on a wrong file leaves its output alone.
func TestWrongInputDoesNotEmptyTheOutput(t *testing.T) {
	t.Parallel()
	wrong, old := testenv.VectorPath(t, "saved/random.bin"), strings.Repeat("yesterday's pass ", 10000)
	for _, args := range [][]string{
		{"encode", "oisl", wrong, "-o"}, {"encode", "aos", wrong, "--input", "packets", "-o"}, {"decode", "auto", wrong, "--packets"},
		{"decode", "oisl", wrong, "--pcap"}, {"decode", "aos", testenv.VectorPath(t, "saved/tianwen2_insert8.cadu"), "--frames"},
	} {
		existing, fresh := rig.File(t, "out", old), filepath.Join(t.TempDir(), "new")
		rig.Spacegw(t, append(args, existing)...).Want(1)
		rig.Spacegw(t, append(args, fresh)...).Want(1)
		if content, _ := os.ReadFile(existing); string(content) != old {
			t.Errorf("%v: the output has %d bytes", args, len(content))
		}
		if _, err := os.Stat(fresh); err == nil {
			t.Errorf("%v: a new output is left behind", args)
		}
	}
	existing := rig.File(t, "out", old)
	rig.Spacegw(t, "decode", "npp", testenv.VectorPath(t, "aos/snpp_65cadus.cadu"), "--packets", existing).Want(0)
	if content, _ := os.ReadFile(existing); len(content) != 53098 {
		t.Errorf("a good run leaves %d bytes", len(content))
	}
}

// R7: our own captures are read by tcpdump, and by ourselves.
func TestOwnCapturesOfATUNLinkAreReadBack(t *testing.T) {
	t.Parallel()
	pair := rig.Connect(t, rig.Link{Protocol: "uslp", Interface: "mode: tun"})
	packets, frames := filepath.Join(t.TempDir(), "packets"), filepath.Join(t.TempDir(), "frames")
	captures := []*rig.Process{
		pair.GatewayA.StartCommand("capture", rig.LinkName, "-o", packets, "--count", "8"),
		pair.GatewayA.StartCommand("capture", rig.LinkName, "-o", frames, "--count", "8", "--frames"),
	}
	for _, capture := range captures {
		capture.WaitFor("capturing")
	}
	pair.A.Ping(rig.AddressB, "-c", "8")
	for _, capture := range captures {
		capture.Wait().Want(0)
	}
	tcpdump := func(path string) rig.Result {
		file, err := os.Open(path)
		rig.Must(t, err)
		defer file.Close()
		cmd := exec.Command(testenv.Tool(t, "tcpdump"), "-n", "-r", "-")
		cmd.Stdin = file
		return rig.Exec(t, cmd).Want(0)
	}
	rig.Contains(t, tcpdump(packets).Stdout, "echo request", "echo reply")
	rig.Contains(t, tcpdump(frames).Stderr, "link-type 150")
	rig.Contains(t, rig.Spacegw(t, "encode", "uslp", packets, "-o", os.DevNull).Want(0).Stdout, "8 packets")
	rig.Contains(t, rig.Spacegw(t, "decode", "uslp", frames).Want(0).Stdout, "8 good frames")
}
