package linkmgr

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/recording"
	"spacegw/linkmgr/internal/setup"
)

// RecordingOptions are the options of `spacegw encode` and `spacegw decode`.
type RecordingOptions struct {
	// Profile is a protocol or a preset. For decoding it may be "auto".
	Profile string
	// Settings are KEY=VALUE pairs, with the keys of the protocol's section.
	Settings []string
	// Input is the input's form, as for --input. Empty is the default.
	Input string
	// SkipBytes is a header before each frame or datagram, for decoding.
	SkipBytes int
	// UDPPort, unless 0, chooses by their destination the datagrams of a capture that are decoded.
	UDPPort uint16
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
	profile, err := setup.FindProfile(options.Profile)
	if err != nil {
		return nil, optionError("profile", err)
	}
	format, err := config.ParseChoice(cmp.Or(options.Input, string(recording.Capture)), recording.Capture, recording.Packets)
	if err != nil {
		return nil, optionError("--input", err)
	}
	stateDir := cmp.Or(config.NewEnvironment().GetString("state_dir"), defaultStateDir)
	codec, err := recording.NewCodec(profile, options.Settings, format, stateDir)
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
type Decoder struct{ decoder *recording.Decoder }

// NewDecoder checks the options.
func NewDecoder(options RecordingOptions) (*Decoder, error) {
	d := &recording.Decoder{
		Profile: recording.Auto, Settings: options.Settings, SkipBytes: options.SkipBytes, UDPPort: options.UDPPort, FindProfile: setup.FindProfile,
	}
	if options.SkipBytes < 0 {
		return nil, optionError("--skip-bytes", errors.New("cannot be negative"))
	}
	if !strings.EqualFold(options.Profile, recording.Auto) {
		profile, err := setup.FindProfile(options.Profile)
		if err != nil {
			return nil, optionError("profile", fmt.Errorf("%w, or auto", err))
		}
		d.Profile = profile.Name
	}
	if options.Input != "" {
		var err error
		if d.Input, err = config.ParseChoice(options.Input, recording.DecodeFormats()...); err != nil {
			return nil, optionError("--input", err)
		}
	}
	if err := d.Check(); err != nil {
		return nil, err
	}
	return &Decoder{d}, nil
}

// Decode reads one recording in constant memory. It is an error if its frames do not hang
// together, or if other settings read it better.
func (d *Decoder) Decode(in io.Reader, outputs DecodeOutputs) (Decoded, error) {
	return d.decoder.Decode(in, outputs)
}

func optionError(name string, err error) error {
	return &config.Error{Problems: []string{name + ": " + err.Error()}}
}
