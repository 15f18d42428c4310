package setup

import (
	"crypto/sha256"
	"fmt"

	"spacegw/internal/config"
	"spacegw/linkmgr/internal/keyfile"
	"spacegw/linkmgr/internal/link"
)

// tuningKeys are those that a running link can follow.
var tuningKeys = []string{"rate", "timeout", "send.rate", "send.timeout", "receive.rate", "receive.timeout"}

// modemKeys are those that settle a link's modems.
var modemKeys = []string{"modem", "layer", "direction", "send.modem", "send.layer", "receive.modem", "receive.layer"}

// prepareChanges gives a link's configuration what it takes to move from it to another.
func prepareChanges(s *config.Section, c *link.Config) {
	values := func(keys []string) (text string) {
		for _, key := range keys {
			text += s.CanonicalOf(key) + ";"
		}
		return text
	}
	c.Fingerprints = link.Fingerprints{Fixed: fixedFingerprint(s, c.Plan.Shape().Files), Tuning: values(tuningKeys), Modems: values(modemKeys)}
	if c.Section == "hrdl" { // its line has one rate, of which the command changes the allocation
		return
	}
	c.WithRate = func(rate string) (*link.Config, error) {
		if _, err := parsePace(rate); err != nil {
			return nil, err
		}
		document := s.Amended(map[string]string{"send.rate": rate})
		next := readLink(document.Root())
		return next, document.Err()
	}
}

func canonicalWithout(s *config.Section, keys ...string) string {
	removed := map[string]string{}
	for _, key := range keys {
		removed[key] = ""
	}
	return s.Amended(removed).Root().Canonical()
}

// fixedFingerprint leaves out files that cannot be read: starting the link reports those.
func fixedFingerprint(s *config.Section, files []string) string {
	hash := sha256.New()
	hash.Write([]byte(canonicalWithout(s, tuningKeys...)))
	for _, file := range files {
		content, _ := keyfile.Content(file)
		fmt.Fprintf(hash, "%d:%s", len(content), content)
	}
	return string(hash.Sum(nil))
}
