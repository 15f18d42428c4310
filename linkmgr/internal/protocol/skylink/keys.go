package skylink

import (
	"fmt"
	"slices"

	"spacegw/encap/skylink"
	"spacegw/linkmgr/internal/keyfile"
	"spacegw/linkmgr/internal/session"
)

// key is a key that has been read. Its zero value is none.
type key struct {
	*skylink.Key
	id string // names its counters on disk
}

// keyFiles lists each file that a channel uses, once.
func (p *plan) keyFiles() (files []keyfile.File) {
	for i := range p.channels {
		for _, file := range []keyfile.File{p.channels[i].sendKeyFile, p.channels[i].receiveKeyFile} {
			if file.Given() && !slices.Contains(files, file) {
				files = append(files, file)
			}
		}
	}
	return files
}

// readKeys gives each channel its keys, and the counters that were kept for them.
func (s *station) readKeys() (err error) {
	p, keys := s.plan, map[keyfile.File]key{}
	for _, file := range p.keyFiles() {
		secret, err := file.Read(p.leastKeyBytes, p.mostKeyBytes)
		if err != nil {
			return err
		}
		if keys[file] = (key{p.newKey(secret), secret.ID()}); file.Exposed() {
			s.exposedKeys = append(s.exposedKeys, file)
		}
	}
	switch {
	case p.link.Sends:
		s.keeper = newKeeper(s.env, string(p.identity), p.counters)
	case p.link.Mode == session.Live:
		s.keeper = newKeeper(s.env, p.link.Name, p.counters)
	}
	for id, c := range s.channels {
		c.sendKey, c.receiveKey = keys[c.sendKeyFile], keys[c.receiveKeyFile]
		if c.signs() && p.link.Sends {
			if c.sent, err = s.keeper.open(c.sendKey.id, fmt.Sprint("tx", id), reserve-1); err != nil {
				return err
			}
		}
		if c.checkCounter && p.link.Sends && p.link.Receives {
			if c.expected, err = s.keeper.open(c.receiveKey.id, fmt.Sprint("rx", id), reserve-1); err != nil {
				return err
			}
		}
	}
	return nil
}
