package hwio

import (
	"io"
	"os"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"spacegw/internal/testkit/rig"
)

func TestAFileIsReadOnceAndWrittenWithoutTruncation(t *testing.T) {
	t.Parallel()
	path := rig.File(t, "line", "old ")
	input, output := &File{Read: path}, &File{Write: path}
	appendText := func(text string) {
		m := open(t, output)
		write(t, m, text)
		m.Close()
	}
	appendText("one ")
	m := open(t, input)
	wantText(t, m, "old one ")
	appendText("two ")
	wantText(t, m, "two ")
	wantReadError(t, m, io.EOF, "read to its end")
	m.Close()

	m = open(t, input)
	appendText("three")
	wantText(t, m, "three")

	rig.Must(t, os.Rename(rig.File(t, "next", "a new and longer recording"), path))
	wantReadError(t, m, io.EOF, "replaced")
	wantText(t, open(t, input), "a new and longer recording")
}

func TestAFIFOIsReadFromEachWriterInTurn(t *testing.T) {
	t.Parallel()
	spec := &File{Read: newFIFO(t)}
	m := open(t, spec)
	time.AfterFunc(30*time.Millisecond, func() { _ = os.WriteFile(spec.Read, []byte("first"), 0) })
	wantText(t, m, "first")
	wantReadError(t, m, io.EOF, "writer has left")
	rig.Must(t, os.WriteFile(spec.Read, []byte("before the modem has closed"), 0))
	m.Close()

	m = open(t, spec)
	wantText(t, m, "before the modem has closed")
	wantReadError(t, m, io.EOF, "writer has left")
	m.Close()

	m = open(t, spec)
	rig.Must(t, os.Rename(newFIFO(t), spec.Read))
	wantReadError(t, m, io.EOF, "replaced")
}

func TestAFailedWriteIsAnError(t *testing.T) {
	path := newFIFO(t)
	opened := opening(t, &File{Write: path})
	reader := open(t, &File{Read: path})
	m := opened()
	reader.Close()
	wantError(t, m.Write([]byte("x"), []int{1}), unix.EPIPE, "reader has left")
	wantError(t, open(t, &File{Write: "/dev/full"}).Write([]byte("x"), []int{1}), unix.ENOSPC, "/dev/full")
}
