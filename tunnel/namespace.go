package tunnel

import (
	"runtime"

	"github.com/vishvananda/netns"
)

// goInThisNamespace starts a goroutine in the calling thread's network namespace,
// and tells it if that failed.
func goInThisNamespace(run func(error)) {
	wanted, err := netns.Get()
	if err != nil { // without /proc there is no telling namespaces apart
		go run(nil)
		return
	}
	go func() {
		err := enterNamespace(wanted)
		wanted.Close()
		run(err)
	}()
}

// enterNamespace keeps the goroutine on its thread if the thread had to move,
// so that they end together.
func enterNamespace(wanted netns.NsHandle) error {
	runtime.LockOSThread()
	current, err := netns.Get()
	if err != nil {
		return err
	}
	defer current.Close()
	if current.Equal(wanted) {
		runtime.UnlockOSThread()
		return nil
	}
	return netns.Set(wanted)
}
