package main

import (
	"fmt"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"
	"spacegw/cmd/spacegw/internal/account"
	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr"
)

func newKeygenCommand() *cobra.Command {
	const leastBytes, mostBytes = 16, 64
	cmd := &cobra.Command{
		Use:   "keygen FILE...",
		Short: "Write a new random key to each file, for encrypting or signing a link",
		Long: `Write a new random key to each file, in hexadecimal. Only its owner can read it, and the
group spacegw where there is one. A file that exists is never overwritten.`,
		Example: "  sudo spacegw keygen /etc/spacegw/up.key /etc/spacegw/down.key",
		Args:    cobra.MinimumNArgs(1),
	}
	keyBytes := cmd.Flags().Int("bytes", 32, "the key's length; encryption (SDLS) takes 32")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if *keyBytes < leastBytes || *keyBytes > mostBytes {
			return usageError(fmt.Errorf("--bytes %d is out of range; use %d to %d", *keyBytes, leastBytes, mostBytes))
		}
		service := account.Service()
		for _, path := range paths {
			shared, err := service.WriteKey(path, *keyBytes)
			if err != nil {
				return err
			}
			readers := "its owner only"
			if shared {
				readers = "its owner and the group spacegw"
			}
			fmt.Fprintf(cmd.OutOrStdout(), "%s: a new key of %d bytes, readable by %s\n", status.Printable(path), *keyBytes, readers)
			if err := service.CheckReadable(path); err != nil {
				fmt.Fprintln(cmd.ErrOrStderr(), "spacegw: warning:", status.Printable(err.Error()))
			}
		}
		return nil
	}
	return cmd
}

// checkKeys opens the key files of the configuration at path. One that the service cannot
// read is an error in the service's own configuration, and a warning in any other.
func checkKeys(warnings io.Writer, path string, c *linkmgr.Config) error {
	unchecked, err := c.CheckKeys()
	for _, text := range unchecked {
		fmt.Fprintln(warnings, "spacegw: warning: not checked:", text)
	}
	if err != nil {
		return err
	}
	var problems []string
	service := account.Service()
	for _, file := range c.KeyFiles() {
		if err := service.CheckReadable(file); err != nil {
			problems = append(problems, err.Error())
		}
	}
	if absolute, _ := filepath.Abs(path); len(problems) > 0 && filepath.Dir(absolute) == config.ServiceDirectory {
		return &config.Error{Problems: problems}
	}
	for _, text := range problems {
		fmt.Fprintln(warnings, "spacegw: warning:", status.Printable(text))
	}
	return nil
}
