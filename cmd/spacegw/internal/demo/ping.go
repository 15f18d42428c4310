package demo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
)

const (
	leastPingPatience = 2 * time.Second
	icmpProtocol      = 1
)

var pingPayload = bytes.Repeat([]byte("spacegw "), 7)

// ping returns the round trips of count echo requests, sent one after the other.
// A first request, which waits for the carrier and for ARP, is not among them.
func ping(ctx context.Context, from, to *gateway, count int, patience time.Duration) (roundTrips []time.Duration, err error) {
	var conn net.PacketConn
	if err := from.namespace.Do(func() (err error) {
		conn, err = net.ListenPacket("ip4:icmp", "0.0.0.0")
		return err
	}); err != nil {
		return nil, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()

	target := &net.IPAddr{IP: net.ParseIP(to.tapAddress)}
	sequence := 0
	for answered := false; !answered; sequence++ {
		if answered, err = echo(conn, target, sequence, patience); err != nil {
			return nil, err
		}
	}
	for i := range count {
		sent := time.Now()
		answered, err := echo(conn, target, sequence+i, patience)
		if err != nil {
			return nil, err
		}
		if answered {
			roundTrips = append(roundTrips, time.Since(sent))
		}
	}
	if len(roundTrips) == 0 {
		return nil, fmt.Errorf("none of %d pings was answered", count)
	}
	return roundTrips, nil
}

func echo(conn net.PacketConn, target net.Addr, sequence int, patience time.Duration) (answered bool, err error) {
	request, err := (&icmp.Message{Type: ipv4.ICMPTypeEcho, Body: &icmp.Echo{Seq: sequence, Data: pingPayload}}).Marshal(nil)
	if err != nil {
		return false, err
	}
	if err := conn.SetDeadline(time.Now().Add(max(patience, leastPingPatience))); err != nil {
		return false, err
	}
	if _, err := conn.WriteTo(request, target); err != nil {
		return false, err
	}
	buffer := make([]byte, 1500)
	for {
		n, _, err := conn.ReadFrom(buffer)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return false, nil
		} else if err != nil {
			return false, err
		}
		if reply, err := icmp.ParseMessage(icmpProtocol, buffer[:n]); err == nil && reply.Type == ipv4.ICMPTypeEchoReply {
			if body, ok := reply.Body.(*icmp.Echo); ok && body.Seq == sequence && bytes.Equal(body.Data, pingPayload) {
				return true, nil
			}
		}
	}
}
