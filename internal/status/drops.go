package status

import "strings"

// DropReason explains one word that drops are counted under.
type DropReason struct {
	Name string `json:"name"`
	// Meaning is a short phrase that follows a count, in `status` and on the page.
	Meaning string `json:"meaning"`
	// Advice is Markdown for the manual, and may be empty.
	Advice string `json:"advice,omitempty"`
}

// DropGroup is the reasons of one part of the gateway.
type DropGroup struct {
	Title   string
	Reasons []DropReason
}

// DropMeaning gives a reason in plain words, or "" if it is of a later release.
func DropMeaning(name string) string {
	for _, group := range DropGroups {
		for _, reason := range group.Reasons {
			if reason.Name == name {
				return reason.Meaning
			}
		}
	}
	// A port counts what its device loses under the modem's reason.
	if ofDevice, ok := strings.CutPrefix(name, "port_"); ok && DropMeaning(ofDevice) != "" {
		return "at a port: " + DropMeaning(ofDevice)
	}
	return ""
}

// DropGroups is the one table of drop reasons. It serves `status`, the page and the metrics'
// help, and `go test ./internal/status -update` writes docs/reference/drops.md from it.
var DropGroups = []DropGroup{
	{"Queues and the interface", []DropReason{
		{"queue_full", "the host sends faster than the line", "Normal under TCP."},
		{"codel", "waited too long, as the host sends faster than the line", "Normal under TCP, which slows down on it."},
		{"oversized", "longer than the link carries", "Lower the `mtu`."},
		{"link_down", "offered while the link was not up", "A lower bound on a TAP: Linux drops what waits for an unknown neighbour uncounted. The count is the kernel's, and was checked on Linux 6.18; older kernels may give none. With `hold` every packet is counted."},
		{"receive_only", "offered to a link that does not send", ""},
		{"device_full", "the interface's queue in the kernel overflowed", "The host is short of CPU, or sends faster than the line."},
		{"malformed", "the kernel gave a packet that could not be parsed", ""},
		{"interface_down", "arrived while the interface was down", "`ip link set NAME up`"},
		{"write_failed", "the kernel refused the packet", "Check that both ends have the same `mode`."},
		{"reload", "was queued when a reload changed the link", ""},
		{"interrupted", "was being sent when the link stopped", ""},
		{"link_stopped", "was still queued when the link stopped", "A link that stops sends for up to 3 s, and logs what is left."},
		{"no_destination", "nothing at this end takes it", "Add an interface, or a port that selects it."},
	}},
	{"Ports", []DropReason{
		{"port_full", "the port's queue had no room", ""},
		{"port_closed", "nobody was connected to the port, or its device failed", ""},
		{"port_cut", "the port's input ended inside a packet", ""},
		{"port_malformed", "the port's input held something other than packets", ""},
		{"stream_reset", "followed a loss in a byte stream, whose connection was reset", ""},
		{"wrong_apid", "its APID is not for this port", "On HRDL: it has the APID of the interface's traffic."},
		{"no_channel", "no channel takes its APID", ""},
		{"relay_full", "the other link of a frame relay is behind", ""},
	}},
	{"Repair and hold", []DropReason{
		{"unrepaired", "was lost on the line, beyond what `repair` could mend", "Raise `repair.overhead` or `repair.span`."},
		{"repair_repeated", "arrived twice, or after `repair` had mended it or given it up", "Nothing more is lost."},
		{"repair_damaged", "a packet of `repair` fails its checksum", "It counts as lost, and may still be mended."},
		{"repair_mismatch", "was sent with a `repair` that this end does not have", "Give both ends the same `repair`."},
		{"hold_expired", "waited longer than `hold.for`", ""},
		{"hold_full", "found no room within `hold.bytes`", "The newest packets of the lowest priority go first."},
	}},
	{"Modems", []DropReason{
		{"frame_unwritten", "was on its way to the modem when that failed", ""},
		{"wrong_source", "came from another sender than the configured one", "Check `remote` or `peer`."},
		{"no_peer", "there was nobody to send to yet", "Without `remote`, the far end must speak first."},
		{"refused", "nothing listens on the far end's port", "Start the far end, and check `remote`."},
		{"unreachable", "the network has no way to the far end", "Check the routes and `remote`."},
		{"prohibited", "a firewall refused it", ""},
		{"too_big", "too long for the network or the modem", "On UDP set `max_datagram: auto`. Raw and KISS frames end at 256 KiB."},
		{"socket_overflow", "was not read from the socket in time", "The host is short of CPU. Jumbo frames under the modem cost less."},
		{"spi_overflow", "an SPI transfer was not read in time", ""},
		{"device_queue_full", "the Ethernet device had no room", "Lower `rate`."},
		{"incomplete_frame", "a piece of the frame was lost on the Ethernet", ""},
		{"malformed_packet", "breaks the raw modem's format", ""},
		{"truncated", "longer than the modem's buffer", ""},
		{"no_stamp_header", "lacks the modem's timestamp header", "Check where the link takes its timestamps from."},
		{"kiss_other_port", "a KISS frame for another port", "See `kiss.port`."},
		{"kiss_bad_escape", "a damaged KISS frame", ""},
		{"echo", "this end's own frame came back", "The modem or the network loops."},
		{"delay_line_full", "the emulator's delay line had no room", "Raise `--max-rate`."},
	}},
	{"Frames and packets of several protocols", []DropReason{
		{"cut_frame", "the frame ended early", ""},
		{"bad_frame_length", "the frame has the wrong length", "It is damaged, or the ends differ in layout."},
		{"repeated_frame", "the frame arrived twice", "Nothing is lost."},
		{"overtaken_frame", "the frame arrived after later ones", "The path reorders."},
		{"stray_frame", "a lone frame that does not fit the others", "On OISL it is very late, or a second sender is on the line. In a recording it is noise, or of another spacecraft."},
		{"duplicate", "a resend of what had already arrived", "Nothing is lost."},
		{"unknown_channel", "a channel that this end does not have", "The ends differ in `channels`."},
		{"incomplete_packet", "a part of the packet was lost", ""},
		{"bad_packet", "the packet's length or checkword is wrong", ""},
		{"bad_packet_header", "the packet's header is not valid", "The rest of the frame goes with it."},
		{"packet_too_long", "the packet announces more than 64 KiB", ""},
	}},
	{"OISL", []DropReason{
		{"bad_header_crc", "the frame's header is damaged", "ARQ may still replace it."},
		{"bad_payload_crc", "the frame's payload is damaged", "ARQ may still replace it."},
		{"lost_frame", "a data frame never came", "Counted from the payloads' sequence numbers."},
		{"late_frame", "the frame came after its gap was given up", ""},
		{"unacknowledged_frame", "the sender gave up waiting for an acknowledgement", "The frame may have arrived."},
		{"bad_payload_header", "the payload's header is not valid", "Section 2.6.3.7.7 of the standard discards it."},
		{"bad_packet_length", "the packet's length is not valid", "Section 2.6.3.7.7 of the standard discards it."},
		{"bad_fcs", "the Ethernet checksum is wrong", "If every packet has it, the ends differ in `fcs`."},
		{"reserved_frame_type", "the frame's type is reserved", ""},
		{"before_sync", "the frame came before the ends were in step", "Usual after a restart."},
		{"resync", "the frame is from before one end's restart", ""},
		{"not_communicating", "the terminals were not in their communication state", "See `spacegw pat`."},
		{"ack_overflow", "the way back is too slow for the acknowledgements", ""},
		{"bad_pnt_payload", "a ranging message could not be read", ""},
	}},
	{"CCSDS and NGSLP", []DropReason{
		{"bad_header", "the frame's header is not valid", "It is damaged, or the ends differ in protocol."},
		{"bad_fecf", "the frame's checksum is wrong", "It is damaged, or the ends differ in `fecf` or `frame_length`."},
		{"bad_data_field", "the frame's data field is not valid", "The ends may differ in layout."},
		{"wrong_spacecraft", "another spacecraft's frame", "See `scid` and `accept_scids`. `status` names the ID that arrives."},
		{"unknown_subchannel", "a subchannel that this end does not have", "The ends differ in `channels`."},
		{"unexpected_cargo", "the channel is not set to carry this", "The ends differ in `carries`."},
		{"unexpected_command", "a COP-1 command on a channel without COP-1", "The far end has `reliable` on the channel, and this end has not."},
		{"bad_command", "a COP-1 command that is not valid", ""},
		{"too_long", "the message does not fit a frame", ""},
		{"unfit_frame", "a relayed frame of another channel, spacecraft or length", ""},
		{"blank_insert", "an insert of zeros, which a receiver takes for none", "Set `insert_isochronous` at both ends."},
		{"unclaimed_insert", "an NGSLP insert that nothing takes", "Set `insert_service`."},
		{"pointer_mismatch", "a packet's length and the next frame's pointer disagree", ""},
		{"bad_pointer", "the frame's packet pointer lies outside it", ""},
		{"zero_padding", "zeros stood where a packet should start", "The far end pads with zeros, not with idle packets."},
		{"out_of_sequence", "COP-1 waits for an earlier frame", "It is sent again."},
		{"wait", "held back by COP-1 for a slow consumer", "Nothing is lost: the sender repeats the frame when the port has room."},
		{"no_count", "without the frame count that COP-1 needs", "Give the far end a count of one byte; in Yamcs, `vcfCountLength: 1`."},
		{"lockout", "COP-1's receiver is locked out", "The sender unlocks it."},
		{"unconfirmed", "was in flight when COP-1 started afresh", "It may have arrived."},
		{"auth_failed", "the frame fails authentication", "It was altered, or the ends differ in key, `mode`, `mask` or `iv_bytes`."},
		{"unknown_spi", "the frame names another key", "The ends differ in `spi`, or the far end has no `security` on the channel."},
		{"security_too_short", "the frame is too short to be secured", "The far end may have no `security` on the channel."},
		{"replayed", "the frame is authentic, and no newer than an earlier one", "A path that reorders causes this too."},
		{"beyond_replay_window", "the far end's counter jumped too far", "See `replay_window`."},
	}},
	{"Skylink", []DropReason{
		{"missing_tag", "the frame is not signed", "Give both ends the same key."},
		{"bad_tag", "the frame's signature is wrong", "The keys differ, or the frame is forged."},
		{"bad_counter", "a replay, or the far end has lost count", "It is sent a reset."},
		{"own_identity", "the frame carries this end's identity", "The modem echoes, or both ends have one `identity`."},
		{"other_station", "the frame is from another station", "See `peer`."},
		{"too_many_stations", "more stations use the key than can be tracked", "Set `peer`."},
		{"other_format", "the frame has Skylink's other layout", "See `format`."},
		{"not_skylink", "not a Skylink frame", "See the link's `layer`."},
		{"unnumbered", "a frame without a number on a reliable channel", "The ends differ in `reliable`."},
		{"out_of_window", "the frame is too far ahead for ARQ", "It is sent again."},
		{"no_arq_session", "the frame came before ARQ's handshake", ""},
		{"arq_abandoned", "was in flight when ARQ started afresh", "It may have arrived."},
		{"missed", "a listener did not hear the frame", "A station that only listens cannot ask for it."},
		{"stray_fragment", "the start of its packet was lost", ""},
		{"bad_mux", "the channel carries something else at the far end", ""},
		{"unknown_addresses", "the frame that gave its Ethernet addresses was lost", ""},
		{"multicast_chatter", "the host's routine multicast, kept off the radio", ""},
	}},
	{"HRDL", []DropReason{
		{"unfit_packet", "the packet breaks HRDL's rules of size or header", "`status` names the rule."},
		{"pointer_rule", "the packet fits no parsing scheme with those before it", "See `parsing`."},
	}},
	{"Recordings", []DropReason{
		{"cut_by_end_of_file", "the file ended inside it", ""},
		{"stray_byte", "a byte between frames", ""},
		{"not_packets", "a frame of a channel whose data is not packets", "`decode --frames` gives it."},
		{"unreadable_line", "a line of text without hexadecimal bytes", ""},
		{"other_flow", "a datagram between other addresses", "`decode --udp-port` chooses which are read."},
		{"missing_fragment", "a datagram of which the capture lacks a part", "A filter by port misses fragments: capture by host."},
		{"not_ethernet", "the capture's link type is neither Ethernet nor IP", ""},
		{"captured_in_part", "the capture holds only its start", "Capture with a larger snap length."},
		{"not_ip", "not an IP packet, on a channel that carries IP", ""},
		{"runt", "shorter than an Ethernet header", ""},
	}},
}
