package linkmgr

import (
	"path/filepath"
	"strings"
	"testing"
)

// H1, H15: an example must carry IP on ordinary Ethernet as it stands. Only a modem that wants whole frames may need jumbo ones.
func TestExamplesNeedNoFragmentsAndNoUnansweredARP(t *testing.T) {
	paths, _ := filepath.Glob("../configs/*.yaml")
	if len(paths) == 0 {
		t.Fatal("there are no examples")
	}
	for _, path := range paths {
		config, err := LoadConfig(path)
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(config.Explain()) {
			if strings.Contains(line, "max_datagram") || strings.Contains(line, "ARP gets no answer") {
				t.Errorf("%s: %s", path, line)
			}
		}
	}
}
