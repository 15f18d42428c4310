package foreign

import (
	"bufio"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
)

// These spacecraft take the data of a TC frame for one packet, as the real ones do.

// D6: the spacecraft's FARM is narrow, and 10% of the uplink is lost.
func TestTheExampleForCFSCommandsANarrowFARM(t *testing.T) {
	t.Parallel()
	for name, width := range map[string]int{"as cFS's": 126, "of 20": 20} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			host := rig.NewHost(t, "ground")
			radio, operator := host.ListenUDP("127.0.0.1:5010"), host.ListenUDP("127.0.0.1:2234")
			cltus, shown := datagrams(t, radio), datagrams(t, operator)
			gateway := host.Gateway(example(t, "cfs.yaml"))

			commands := expected{what: "commands", packets: numberedPackets(60, 60, true)}
			telemetry := expected{what: "telemetry", packets: numberedPackets(50, 900, false)}
			receiver, writer := farm{width: width, next: 77}, tmWriter{scid: 66, frameBytes: 1000}
			transmit := func(packet []byte) {
				sendTo(t, radio, 5011, slices.Concat([]byte{0x1A, 0xCF, 0xFC, 0x1D}, writer.frame(packet, receiver.clcw(0))))
			}
			loss := rand.New(rand.NewPCG(3, 4))
			offered, commanded, ticks, deadline := 0, false, newTicker(t, 10*time.Millisecond), time.After(rig.Patience)
			for !commands.done() || !telemetry.done() {
				select {
				case cltu := <-cltus:
					data, err := openCLTU(cltu)
					rig.Must(t, err)
					frame, err := parseTC(data, 0)
					if rig.Must(t, err); len(cltu) > 1000 || frame.scid != 66 || frame.vcid != 0 {
						t.Fatalf("a CLTU of %d bytes: %+v", len(cltu), frame)
					}
					if loss.Float64() >= 0.1 && receiver.accept(frame) {
						commands.take(t, frame.data)
					}
				case packet := <-shown:
					telemetry.take(t, packet)
				case <-ticks:
					switch {
					case !commanded:
						if transmit(nil); gateway.Status().Links[0].State == "up" {
							for _, command := range commands.packets {
								sendTo(t, operator, 1234, command)
							}
							commanded = true
						}
					case offered < min(len(telemetry.packets), telemetry.arrived+8):
						transmit(telemetry.packets[offered])
						offered++
					default:
						transmit(nil)
					}
				case <-deadline:
					t.Fatalf("%d commands and %d telemetry packets arrived; the FARM is %+v", commands.arrived, telemetry.arrived, receiver)
				}
			}
			if receiver.lockouts > 0 {
				t.Errorf("%d lockouts", receiver.lockouts)
			}
		})
	}
}

// readSized reads what begins with a header that tells its length.
func readSized(t *testing.T, in *bufio.Reader, length func(header []byte) int) []byte {
	t.Helper()
	header, err := in.Peek(6)
	rig.Must(t, err)
	whole := make([]byte, length(header))
	_, err = io.ReadFull(in, whole)
	rig.Must(t, err)
	return whole
}

// F Prime sends bare TM frames over TCP, and takes bare TC frames of type BD.
func TestTheExampleForFPrimeCarriesItsPackets(t *testing.T) {
	t.Parallel()
	host := rig.NewHost(t, "ground")
	listener := host.Listen("127.0.0.1:50001").(*net.TCPListener)
	gateway := host.Gateway(example(t, "fprime.yaml"))
	host.WaitListening("tcp", 50000)
	flight, deadline := host.Dial("tcp", "127.0.0.1:50000"), time.Now().Add(rig.Patience)
	rig.Must(t, listener.SetDeadline(deadline))
	ground, err := listener.Accept()
	rig.Must(t, err)
	defer ground.Close()
	rig.Must(t, ground.SetDeadline(deadline))
	rig.Must(t, flight.SetDeadline(deadline))

	telemetry := expected{what: "telemetry", packets: numberedPackets(30, 512, false)}
	writer := tmWriter{scid: 0x44, vcid: 1, frameBytes: 1024, fecf: true}
	var line []byte
	for _, packet := range telemetry.packets {
		line = append(line, writer.frame(packet, nil)...)
	}
	for piece := range slices.Chunk(line, 700) {
		_, err := flight.Write(piece)
		rig.Must(t, err)
	}
	for in := bufio.NewReader(ground); !telemetry.done(); {
		telemetry.take(t, readSized(t, in, packetLength))
	}

	gateway.WaitUp()
	commands := expected{what: "commands", packets: numberedPackets(30, 100, true)}
	_, err = ground.Write(slices.Concat(commands.packets...))
	rig.Must(t, err)
	for in := bufio.NewReader(flight); !commands.done(); {
		frame, err := parseTC(readSized(t, in, tcLength), 2)
		if rig.Must(t, err); frame.kind != typeBD || frame.scid != 0x44 || frame.vcid != 1 {
			t.Fatalf("%+v", frame)
		}
		commands.take(t, frame.data)
	}
}

// cFS sends nothing until it is told to. This is the way out that its guide gives.
func TestASilentSpacecraftCanBeCommanded(t *testing.T) {
	t.Parallel()
	host := rig.NewHost(t, "ground")
	radio, command := host.ListenUDP("127.0.0.1:5010"), numberedPackets(1, 30, true)[0]
	host.Gateway(strings.Replace(example(t, "cfs.yaml"), "reliable: true", "reliable: false", 1))
	cltus, again, deadline := datagrams(t, radio), newTicker(t, 50*time.Millisecond), time.After(rig.Patience)
	for {
		select {
		case <-again:
			sendTo(t, radio, 1234, command)
		case cltu := <-cltus:
			data, err := openCLTU(cltu)
			rig.Must(t, err)
			if frame, err := parseTC(data, 0); err != nil || frame.kind != typeBD || !slices.Equal(frame.data, command) {
				t.Errorf("%+v: %v", frame, err)
			}
			return
		case <-deadline:
			t.Fatal("no command was sent")
		}
	}
}
