package setup

import (
	"spacegw/hwio"
	"spacegw/internal/config"
)

func readFile(s *config.Section) hwio.Spec {
	if !s.Has("write") {
		s.Require("read", "read, write or both, each the path of a file or FIFO")
	}
	return &hwio.File{Read: s.Path("read", ""), Write: s.Path("write", "")}
}
