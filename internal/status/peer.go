package status

// The reasons for a link that hears frames, and still cannot carry traffic.
const (
	// Echo is a link that hears only its own frames.
	Echo Reason = "echo"
	// NotHeard is a link whose far end says that it does not hear this end.
	NotHeard Reason = "not_heard"
)

// What to tell the operator of each.
const (
	EchoMessage     = "this end's own frames come back; check that `remote` is the far end's address, and that the modem does not loop back"
	NotHeardMessage = "the far end is heard, but does not hear this end; check this end's transmitter and the path to the far end"
)

// DropEcho is the reason for dropping a frame that this end has sent itself.
const DropEcho = "echo"
