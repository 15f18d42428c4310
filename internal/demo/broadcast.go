package demo

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"net"
	"time"
)

const (
	// broadcastAddress is that of the link's subnet. It needs no ARP, which nobody could answer.
	broadcastAddress = "198.51.100.3"
	datagramBytes    = 1200
	// windowDatagrams is the most that are on their way at once: too few for a socket to drop one.
	windowDatagrams  = 64
	queueAllowance   = 3 * time.Millisecond
	datagramPatience = 5 * time.Second
)

// broadcast is transfer for a link with one direction. It sends UDP, and every datagram must arrive.
func broadcast(ctx context.Context, from, to *gateway, size int64) (tally, time.Duration, error) {
	var sender, receiver net.Conn
	if err := to.namespace.Do(func() (err error) {
		receiver, err = net.ListenUDP("udp4", nil)
		return err
	}); err != nil {
		return tally{}, 0, err
	}
	defer receiver.Close()
	defer context.AfterFunc(ctx, func() { receiver.Close() })()
	target := net.JoinHostPort(broadcastAddress, fmt.Sprint(receiver.LocalAddr().(*net.UDPAddr).Port))
	if err := from.namespace.Do(func() (err error) {
		sender, err = net.Dial("udp4", target)
		return err
	}); err != nil {
		return tally{}, 0, err
	}
	defer sender.Close()
	began := time.Now()
	received, err := streamDatagrams(sender, receiver, (size+datagramBytes-1)/datagramBytes)
	return received, time.Since(began), err
}

func streamDatagrams(sender, receiver net.Conn, count int64) (t tally, err error) {
	source, expected := rand.NewChaCha8([32]byte{}), rand.NewChaCha8([32]byte{})
	hash, stopAt := sha256.New(), time.Now().Add(sendingTime)
	want, got := make([]byte, datagramBytes), make([]byte, datagramBytes+1)
	var sentAt [windowDatagrams]time.Time
	window, quickest := int64(1), datagramPatience
	for sent, received := int64(0), int64(0); received < count; received++ {
		for ; sent < count && sent-received < window; sent++ {
			sentAt[sent%windowDatagrams] = time.Now()
			_, _ = source.Read(want) // it cannot fail
			if _, err := sender.Write(want); err != nil {
				return t, err
			}
		}
		if time.Now().After(stopAt) {
			count = sent
		}
		_ = receiver.SetReadDeadline(time.Now().Add(datagramPatience)) // a closed connection fails the read too
		n, err := receiver.Read(got)
		if err != nil {
			return t, fmt.Errorf("datagram %d did not arrive: %w", received+1, err)
		}
		if _, _ = expected.Read(want); !bytes.Equal(got[:n], want) {
			return t, fmt.Errorf("datagram %d was lost or damaged", received+1)
		}
		// The window follows the delay, so that the gateway's queue has no cause to drop.
		took := time.Since(sentAt[received%windowDatagrams])
		if quickest = min(quickest, took); took < quickest+queueAllowance {
			window = min(window+1, windowDatagrams)
		} else {
			window = max(window-1, 1)
		}
		hash.Write(got[:n])
		t.bytes += int64(n)
	}
	hash.Sum(t.digest[:0])
	return t, nil
}
