package store

import "spacegw/linkmgr/internal/session"

// Memory is a session.Store that lasts as long as the value does. A test hands the
// same one to a second session to restart the first.
type Memory struct {
	values map[string]uint64
	// Fault, while set, is the result of every Save, as on a full disk.
	Fault error
}

// NewMemory returns an empty store.
func NewMemory() *Memory { return &Memory{values: map[string]uint64{}} }

// Open implements session.Store, but lets a counter be opened twice.
func (m *Memory) Open(name string) (session.Counter, uint64, error) {
	return memoryCounter{m, name}, m.values[name], nil
}

type memoryCounter struct {
	*Memory
	name string
}

func (c memoryCounter) Save(value uint64) error {
	if c.Fault == nil {
		c.values[c.name] = value
	}
	return c.Fault
}
