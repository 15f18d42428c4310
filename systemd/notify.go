// Package systemd tells the service manager how the gateway is doing. Without one,
// nothing here has any effect. The unit file is beside this package.
package systemd

import (
	"strings"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
)

// Ready says that a start or a reload is over.
func Ready() { notify(daemon.SdNotifyReady) }

// Reloading says that a reload has begun.
func Reloading() { notify(daemon.SdNotifyReloading + "\n" + daemon.SdNotifyMonotonicUsec()) }

// Stopping says that the gateway is shutting down.
func Stopping() { notify(daemon.SdNotifyStopping) }

// SetStatus sets the line that `systemctl status` shows.
func SetStatus(line string) { notify("STATUS=" + strings.ReplaceAll(line, "\n", "; ")) }

// WatchdogTimeout is how long the manager waits for FeedWatchdog, or 0 if it does not.
func WatchdogTimeout() time.Duration {
	timeout, _ := daemon.SdWatchdogEnabled(false) // a malformed variable enables nothing
	return timeout
}

// FeedWatchdog says that the gateway still works.
func FeedWatchdog() { notify(daemon.SdNotifyWatchdog) }

// A manager that cannot be reached is no reason to stop carrying traffic.
func notify(state string) { _, _ = daemon.SdNotify(false, state) }
