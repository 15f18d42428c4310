package session

// Wrapper is a Session that adds a layer to another.
type Wrapper interface {
	Unwrap() Session
}

// As returns the outermost layer of a session that has an optional interface, such as Timed.
func As[Optional any](s Session) (found Optional, ok bool) {
	for {
		found, ok = s.(Optional)
		wrapper, wraps := s.(Wrapper)
		if ok || !wraps {
			return found, ok
		}
		s = wrapper.Unwrap()
	}
}
