package main

import (
	"io"
	"sync/atomic"
)

// checkedWriter remembers the first write that failed, so that no command succeeds
// whose output was lost.
type checkedWriter struct {
	io.Writer
	err atomic.Pointer[error]
}

func (w *checkedWriter) Write(data []byte) (int, error) {
	n, err := w.Writer.Write(data)
	if err != nil {
		w.err.CompareAndSwap(nil, new(err))
	}
	return n, err
}

func (w *checkedWriter) failure() error {
	if err := w.err.Load(); err != nil {
		return *err
	}
	return nil
}

// unchecked returns what a checkedWriter writes to, for those who need the file itself.
func unchecked(w io.Writer) io.Writer {
	if checked, ok := w.(*checkedWriter); ok {
		return checked.Writer
	}
	return w
}
