package linkmgr

import (
	"cmp"
	"io"

	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/recording"
	"spacegw/linkmgr/internal/setup"
)

// RecordingOptions are the options of `spacegw encode` and `spacegw decode`.
type RecordingOptions struct {
	// Profile is a protocol or a preset.
	Profile string
	// Settings are KEY=VALUE pairs, with the keys of the protocol's section.
	Settings []string
	// Input is the input's form, as for --input. Empty is the default.
	Input string
}

type (
	// Encoded is the result of encoding.
	Encoded = status.Encoded
	// Decoded is the result of decoding. Its JSON is that of `spacegw decode --json`.
	Decoded = status.Decoded
	// DecodeOutputs are the writers Pcap, Packets and Frames, each optional.
	DecodeOutputs = recording.Outputs
)

// Encoder turns packets into the bits of a line.
type Encoder struct{ codec *recording.Codec }

// NewEncoder checks the options.
func NewEncoder(options RecordingOptions) (*Encoder, error) {
	codec, err := newCodec(options, recording.Capture, recording.Packets)
	if err != nil {
		return nil, err
	}
	return &Encoder{codec}, nil
}

// Encode writes one line, most significant bit first. Packets that it cannot carry
// are counted in the result.
func (e *Encoder) Encode(in io.Reader, out io.Writer) (Encoded, error) {
	return e.codec.Encode(in, out)
}

// Decoder finds frames and packets in a recording.
type Decoder struct{ codec *recording.Codec }

// NewDecoder checks the options.
func NewDecoder(options RecordingOptions) (*Decoder, error) {
	codec, err := newCodec(options, recording.Bits, recording.Soft, recording.Frames, recording.Hex)
	if err != nil {
		return nil, err
	}
	return &Decoder{codec}, nil
}

// Decode reads one recording in constant memory. Finding no good frame is an error.
func (d *Decoder) Decode(in io.Reader, outputs DecodeOutputs) (Decoded, error) {
	return d.codec.Decode(in, outputs)
}

// newCodec takes the first of formats as the default.
func newCodec(options RecordingOptions, formats ...recording.Format) (*recording.Codec, error) {
	profile, err := setup.FindProfile(options.Profile)
	if err != nil {
		return nil, &config.Error{Problems: []string{"profile: " + err.Error()}}
	}
	format, err := config.ParseChoice(cmp.Or(options.Input, string(formats[0])), formats...)
	if err != nil {
		return nil, &config.Error{Problems: []string{"--input: " + err.Error()}}
	}
	stateDir := cmp.Or(config.NewEnvironment().GetString("state_dir"), defaultStateDir)
	return recording.NewCodec(profile, options.Settings, format, stateDir)
}
