package rig

import (
	"fmt"
	"testing"
)

func channelAddress(n int, side Side) string { return fmt.Sprintf("%s:%d", WireB, 7101+2*n+int(side)) }

// ChannelModems returns the modems of link n of a pair that has a Channel in between.
func ChannelModems(n int) (modems [2]string) {
	for _, side := range []Side{SideA, SideB} {
		modems[side] = UDPModem(ModemAddress(n, side), channelAddress(n, side))
	}
	return modems
}

// Channel starts `spacegw channel` for link n on a pair's host B. Options are as in "--loss", "0.05".
func (h *Host) Channel(n int, options ...string) *Process {
	h.t.Helper()
	channel := h.Start(Binary(h.t), append([]string{"channel",
		"--a-local", channelAddress(n, SideA), "--a-remote", ModemAddress(n, SideA),
		"--b-local", channelAddress(n, SideB), "--b-remote", ModemAddress(n, SideB)}, options...)...)
	h.WaitListening("udp", 7102+2*n)
	return channel
}

// ConnectThroughChannel is Connect with a Channel between the link's UDP modems.
func ConnectThroughChannel(t testing.TB, link Link, options ...string) (pair *Pair, channel *Process) {
	t.Helper()
	link.Modems = ChannelModems(0)
	a, b := Hosts(t)
	channel = b.Channel(0, options...)
	return Join(a, b, link), channel
}
