// Package account tells what the packaged service can read, and makes keys for it.
package account

import (
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

const name = "spacegw"

// hidden are the directories that the unit's ProtectHome and PrivateTmp take from the service.
var hidden = []string{"/home", "/root", "/run/user", "/tmp", "/var/tmp"}

// Account is the service's user.
type Account struct {
	uid    int
	groups []int // its own is the first
}

// Service returns nil on a host that has no such user.
func Service() *Account {
	found, err := user.Lookup(name)
	if err != nil {
		return nil
	}
	others, _ := found.GroupIds() // its own group is enough to go by
	a := new(Account)
	a.uid, _ = strconv.Atoi(found.Uid) // they are numbers on Linux
	for _, text := range append([]string{found.Gid}, others...) {
		gid, _ := strconv.Atoi(text)
		a.groups = append(a.groups, gid)
	}
	return a
}

// CheckReadable says why the service could not read a file, with the remedy. What cannot be
// told from here passes.
func (a *Account) CheckReadable(file string) error {
	resolved, err := filepath.Abs(file)
	if err == nil {
		resolved, err = filepath.EvalSymlinks(resolved)
	}
	if a == nil || err != nil {
		return nil //nolint:nilerr // whoever reads the file reports that
	}
	for _, directory := range hidden {
		if strings.HasPrefix(resolved, directory+"/") {
			return fmt.Errorf("the service cannot read %s, since it does not see %s; move the file to /etc/spacegw", file, directory)
		}
	}
	return a.checkModes(resolved, "/")
}

// checkModes checks a file, and the directories from it up to top.
func (a *Account) checkModes(file, top string) error {
	if !a.may(file, unix.R_OK) {
		return fmt.Errorf("the service's user cannot read %s; run: chgrp %s %[1]s && chmod 640 %[1]s", file, name)
	}
	for path := filepath.Dir(file); path != top; path = filepath.Dir(path) {
		if !a.may(path, unix.X_OK) {
			return fmt.Errorf("the service's user cannot reach %s; run: chgrp %s %s && chmod g+x %[3]s", file, name, path)
		}
	}
	return nil
}

func (a *Account) may(path string, access uint32) bool {
	var info unix.Stat_t
	_, noACL := unix.Getxattr(path, "system.posix_acl_access", nil)
	switch {
	case unix.Stat(path, &info) != nil || noACL == nil:
		return true
	case int(info.Uid) == a.uid:
		access <<= 6
	case slices.Contains(a.groups, int(info.Gid)):
		access <<= 3
	}
	return info.Mode&access != 0
}

// share gives a path to the service's group, with a mode, if the caller may.
func (a *Account) share(path string, mode os.FileMode) bool {
	return a != nil && os.Lchown(path, -1, a.groups[0]) == nil && os.Chmod(path, mode) == nil
}
