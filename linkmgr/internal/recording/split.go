package recording

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io"

	"spacegw/internal/config"
	"spacegw/internal/status"
)

// split passes the input to take in the pieces that the layer's decoder expects.
func (c *Codec) split(in *bufio.Reader, dropped status.Drops, take func([]byte) error) error {
	switch c.format {
	case Frames:
		return c.splitFrames(in, dropped, take)
	case Hex:
		return splitHex(in, take)
	default:
		return splitAnywhere(in, take)
	}
}

func splitAnywhere(in io.Reader, take func([]byte) error) error {
	buffer := make([]byte, ioBufferBytes)
	for {
		n, readErr := in.Read(buffer)
		if err := take(buffer[:n]); err != nil {
			return err
		}
		if errors.Is(readErr, io.EOF) {
			return nil
		} else if readErr != nil {
			return readErr
		}
	}
}

// splitFrames cuts uncoded frames apart, and skips bytes that start none.
func (c *Codec) splitFrames(in io.Reader, dropped status.Drops, take func([]byte) error) error {
	scanner := bufio.NewScanner(in)
	scanner.Buffer(make([]byte, ioBufferBytes), ioBufferBytes)
	scanner.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		skipped, length := 0, 0
		for ; skipped < len(data); skipped++ {
			if length = c.plan.FrameBytes(data[skipped:]); length >= 0 {
				break
			}
		}
		dropped.Add("stray_byte", uint64(skipped))
		switch rest := data[skipped:]; {
		case length > 0 && length <= len(rest):
			return skipped + length, rest[:length], nil
		case atEOF && len(rest) > 0:
			dropped.Count("cut_frame")
			return len(data), nil, nil
		default:
			return skipped, nil, nil
		}
	})
	for scanner.Scan() {
		if err := take(scanner.Bytes()); err != nil {
			return err
		}
	}
	return scanner.Err()
}

// splitHex reads one frame a line. Blank lines, # comments, 0x, spaces, commas and colons are passed over.
func splitHex(in io.Reader, take func([]byte) error) error {
	const maxLineBytes = 1 << 20
	scanner := bufio.NewScanner(config.AsUTF8(in))
	scanner.Buffer(nil, maxLineBytes)
	number := 1
	for ; scanner.Scan(); number++ {
		text, _, _ := bytes.Cut(bytes.ToLower(scanner.Bytes()), []byte("#"))
		words := bytes.FieldsFunc(text, func(r rune) bool { return r <= ' ' || r == ':' || r == ',' || r == '\u00a0' })
		var frame []byte
		for _, word := range words {
			var err error
			if frame, err = hex.AppendDecode(frame, bytes.TrimPrefix(word, []byte("0x"))); err != nil {
				return fmt.Errorf("line %d is not hexadecimal bytes, two digits each; --input hex takes one frame a line", number)
			}
		}
		if len(frame) > 0 {
			if err := take(frame); err != nil {
				return err
			}
		}
	}
	if errors.Is(scanner.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("line %d is longer than any frame; --input hex takes one frame a line", number)
	}
	return scanner.Err()
}
