package main

import (
	"os"
	"path/filepath"
	"testing"
)

func TestWatchOnATerminalReportsAMissingGateway(t *testing.T) {
	terminal, err := os.OpenFile("/dev/ptmx", os.O_RDWR, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = terminal.Close() }()
	cmd := newStatusCommand()
	cmd.SetOut(&checkedWriter{Writer: terminal})
	cmd.SilenceErrors, cmd.SilenceUsage = true, true
	cmd.SetArgs([]string{"--watch", "-s", filepath.Join(t.TempDir(), "none")})
	if cmd.ExecuteContext(t.Context()) == nil {
		t.Error("no gateway, and no error")
	}
}
