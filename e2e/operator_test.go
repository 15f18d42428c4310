package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"spacegw/internal/testkit/rig"
)

func TestEveryCommandFindsTheSocketThatTheFileNames(t *testing.T) {
	t.Parallel()
	pair := rig.Connect(t, rig.Link{Keys: "rate: 1M"})
	file := pair.GatewayA.ConfigPath
	run := func(variable string, args ...string) rig.Result {
		cmd := exec.Command(rig.Binary(t), args...)
		cmd.Env = append(os.Environ(), variable)
		return rig.Exec(t, cmd)
	}
	const none, near, far = "A=", "peer 192.0.2.2:7000", "peer 192.0.2.1:7000"
	rig.Contains(t, run(none, "status", "-c", file).Want(0).Stdout, near)
	rig.Contains(t, run("SPACEGW_CONFIG="+file, "status").Want(0).Stdout, near)
	rig.Contains(t, run("SPACEGW_CONTROL="+pair.GatewayB.Socket, "status", "-c", file).Want(0).Stdout, far)
	rig.Contains(t, run("SPACEGW_CONTROL="+pair.GatewayB.Socket, "status", "-s", pair.GatewayA.Socket).Want(0).Stdout, near)
	run("SPACEGW_CONFIG="+file, "link", "up", rig.LinkName).Want(0)
	rig.Contains(t, run(none, "status", "-c", file+".missing").Want(2).Stderr, "no such file")

	rig.Contains(t, run(none, "check", file).Want(0).Stdout, "sat0: oisl")
	rig.Contains(t, run("SPACEGW_CONFIG="+file, "check").Want(0).Stdout, "sat0: oisl")
	if got, want := run(none, "version").Want(0).Stdout, run(none, "--version").Stdout; got != want {
		t.Errorf("version prints %q, and --version %q", got, want)
	}
	brief := run(none, "status", "--brief", "-c", file).Want(0).Stdout
	if !regexp.MustCompile(`^LINK.*\nsat0 +up\S* +192.0.2.2:7000 +(now|\d+s) +\d\S* +\d\S* +\S+\n$`).MatchString(brief) {
		t.Error(brief)
	}
}

func TestRunTakesItsSettingsFromFlags(t *testing.T) {
	t.Parallel()
	host, directory := rig.NewHost(t, "a"), t.TempDir()
	file, socket := filepath.Join(directory, "gateway.yaml"), filepath.Join(directory, "flag.sock")
	rig.Must(t, os.WriteFile(file, []byte("control: "+directory+"/file.sock\nhttp: 127.0.0.1:1\nlinks: []"), 0o600))
	host.Start(rig.Binary(t), "run", "-c", file, "-s", socket, "--http", httpAddress, "--state-dir", directory).WaitFor("gateway ready")
	host.Spacegw("status", "-s", socket).Want(0)
	host.WaitListening("tcp", 9740)
}
