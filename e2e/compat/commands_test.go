package compat

import (
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"spacegw/internal/testkit/rig"
)

var (
	commandLine = regexp.MustCompile(`(?m)^  ([a-z-]+) +\S`)
	flagLine    = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[a-z0-9-]+)( \S)?`)
)

// readCommands adds a command, its flags and its subcommands, as its help lists them.
func readCommands(t *testing.T, found surface, binary string, words ...string) {
	help := rig.Exec(t, exec.Command(binary, append(slices.Clone(words), "--help")...)).Want(0).Stdout
	name := strings.Join(append([]string{"spacegw"}, words...), " ")
	found[name] = "a command"
	_, flags, _ := strings.Cut(help, "\nFlags:\n")
	for _, flag := range flagLine.FindAllStringSubmatch(flags, -1) {
		kind := "a switch"
		if flag[3] != "" {
			kind = "a flag with a value"
		}
		if found[name+" "+flag[2]] = kind; flag[1] != "" {
			found[name+" "+flag[1]] = flag[2]
		}
	}
	_, commands, _ := strings.Cut(help, "\nAvailable Commands:\n")
	commands, _, _ = strings.Cut(commands, "\n\n")
	for _, command := range commandLine.FindAllStringSubmatch(commands, -1) {
		readCommands(t, found, binary, append(slices.Clone(words), command[1])...)
	}
}

func TestReleasedCommandsAndFlagsExist(t *testing.T) {
	t.Parallel()
	released, current := surface{}, surface{}
	readCommands(t, released, rig.ReleasedBinary(t))
	readCommands(t, current, rig.FastBinary(t))
	wantKept(t, released, current, "spacegw pat report --cone")
}
