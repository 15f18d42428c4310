package tunnel

import (
	"os"

	"golang.org/x/sys/unix"

	"spacegw/internal/ring"
	"spacegw/tunnel/internal/offload"
	"spacegw/tunnel/internal/pool"
)

const (
	ringBatches = 16
	batchReads  = 64
	batchBytes  = 256 << 10 // of buffers; the read that passes it ends the batch
)

// batch is what the reader drained from the device in one go.
type batch struct {
	framing offload.Framing
	count   int
	reads   [batchReads][]byte // from the pool
}

// reader moves a device's packets to the ring, and leaves all parsing to the pump.
type reader struct {
	device  *device
	batches *ring.Ring[batch]
	buffers *pool.Pool
	backlog ring.Bell
	spare   []byte // of full size, for the next read
}

// run returns when done closes, or with the error that ended the device.
func (r *reader) run(done <-chan struct{}) error {
	r.spare = r.buffers.Get(pool.FullBytes)
	defer func() { r.buffers.Put(r.spare) }()
	var errno unix.Errno
	// Staying inside one Read saves a system call for each batch: the next
	// Read would have to try the descriptor again before it could wait.
	err := r.device.conn.Read(func(fd uintptr) (finished bool) {
		for errno = 0; errno == 0; {
			b := r.batches.AwaitReserve(done)
			if b == nil || isClosed(done) {
				return true
			}
			if errno = r.fill(b, fd); b.count > 0 {
				r.batches.Publish()
			}
		}
		return errno != unix.EAGAIN
	})
	if err == nil && errno != 0 {
		return os.NewSyscallError("read", errno)
	}
	return err
}

func isClosed(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}

// fill reads until the batch is full or a read fails.
func (r *reader) fill(b *batch, fd uintptr) unix.Errno {
	b.framing, b.count = r.device.framing, 0
	for size := 0; b.count < batchReads && size < batchBytes; b.count++ {
		n, errno := transfer(unix.SYS_READ, fd, r.spare)
		if errno != 0 {
			return errno
		}
		b.reads[b.count] = r.keep(n)
		size += cap(b.reads[b.count])
	}
	r.backlog.Ring()
	return 0
}

// keep returns the n bytes just read. Few are copied, so that they pin no large buffer.
func (r *reader) keep(n int) []byte {
	if n <= pool.MaxSmallBytes {
		read := r.buffers.Get(n)
		copy(read, r.spare)
		return read
	}
	read := r.spare[:min(n, len(r.spare))]
	r.spare = r.buffers.Get(pool.FullBytes)
	return read
}
