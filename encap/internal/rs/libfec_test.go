package rs

import (
	"bytes"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"spacegw/internal/testkit/testenv"
)

const libfecFailure = 255

func buildLibfecPeer(t *testing.T) string {
	cc := testenv.Tool(t, "cc")
	probe := exec.Command(cc, "-E", "-")
	probe.Stdin = strings.NewReader("#include <fec.h>\n")
	if probe.Run() != nil {
		t.Skip("needs libfec (Debian's libfec-dev)")
	}
	program := filepath.Join(t.TempDir(), "libfec")
	if output, err := exec.Command(cc, "-o", program, "testdata/libfec.c", "-lfec", "-lm").CombinedOutput(); err != nil {
		t.Fatalf("cc: %v\n%s", err, output)
	}
	return program
}

// libfecRequest takes the blocks apart into code words.
func libfecRequest(c *Code, blocks [][]byte) []byte {
	var request []byte
	var dual byte
	if c.basis == dualBasis {
		dual = 1
	}
	for _, block := range blocks {
		for word := range c.interleave {
			request = append(request, byte(c.parityBytes), dual, byte(len(block)/c.interleave))
			for i := word; i < len(block); i += c.interleave {
				request = append(request, block[i])
			}
		}
	}
	return request
}

type libfecResult struct {
	encoded, decoded []byte
	correctedBytes   int
	ok               bool
}

// readLibfecResult puts the answers for one block together.
func readLibfecResult(c *Code, answers *bytes.Buffer, blockBytes int) libfecResult {
	r := libfecResult{encoded: make([]byte, blockBytes), decoded: make([]byte, blockBytes), ok: true}
	for word := range c.interleave {
		for _, block := range [][]byte{r.encoded, r.decoded} {
			for column, value := range answers.Next(blockBytes / c.interleave) {
				block[column*c.interleave+word] = value
			}
		}
		if count, err := answers.ReadByte(); err != nil || count == libfecFailure {
			r.ok = false
		} else {
			r.correctedBytes += int(count)
		}
	}
	return r
}

func TestAgreesWithLibfec(t *testing.T) {
	program := buildLibfecPeer(t)
	eachCode(t, func(t *testing.T, c *Code, random *rand.Rand) {
		blocks := make([][]byte, c.parityBytes/2+4)
		for errors := range blocks {
			blocks[errors] = randomBlock(c, random, randomWordBytes(c, random))
			for word := range c.interleave {
				damage(c, random, blocks[errors], word, errors)
			}
		}
		peer := exec.Command(program)
		peer.Stdin = bytes.NewReader(libfecRequest(c, blocks))
		output, err := peer.Output()
		if err != nil {
			t.Fatal(err)
		}
		answers := bytes.NewBuffer(output)
		for errors, block := range blocks {
			want := readLibfecResult(c, answers, len(block))
			encoded := bytes.Clone(block)
			c.Encode(encoded)
			if !bytes.Equal(encoded, want.encoded) {
				t.Errorf("the parity of %d bytes differs", len(block))
			}
			if n, ok := c.Decode(block); n != want.correctedBytes || ok != want.ok || !bytes.Equal(block, want.decoded) {
				t.Errorf("%d errors a word: Decode = %d, %v, libfec gave %d, %v", errors, n, ok, want.correctedBytes, want.ok)
			}
		}
	})
}
