package rig

import "testing"

// ConnectThroughChannel is Connect with `spacegw channel` between the link's UDP
// modems. Options go to the channel, as in "--loss", "0.05".
func ConnectThroughChannel(t testing.TB, link Link, options ...string) (pair *Pair, channel *Process) {
	t.Helper()
	const facingA, facingB = WireB + ":7101", WireB + ":7102"
	modemA, modemB := ModemAddress(0, SideA), ModemAddress(0, SideB)
	link.Modems = [2]string{UDPModem(modemA, facingA), UDPModem(modemB, facingB)}
	a, b := Hosts(t)
	channel = b.Start(Binary(t), append([]string{"channel",
		"--a-local", facingA, "--a-remote", modemA, "--b-local", facingB, "--b-remote", modemB}, options...)...)
	b.WaitListening("udp", 7102)
	return Join(a, b, link), channel
}
