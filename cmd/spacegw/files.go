package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"
	"spacegw/internal/status"
	"spacegw/linkmgr"
)

// addRecordingFlags adds what encode and decode share.
func addRecordingFlags(cmd *cobra.Command, options *linkmgr.RecordingOptions, defaultInput, inputHelp string) {
	cmd.Flags().StringArrayVar(&options.Settings, "set", nil, "KEY=VALUE for a key of the protocol's section; may be repeated")
	cmd.Flags().StringVar(&options.Input, "input", defaultInput, inputHelp)
	cmd.ValidArgsFunction = func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		if len(args) == 0 && cmd.Name() == "decode" {
			return append(linkmgr.Profiles(), "auto"), cobra.ShellCompDirectiveNoFileComp
		} else if len(args) == 0 {
			return linkmgr.Profiles(), cobra.ShellCompDirectiveNoFileComp
		}
		return nil, cobra.ShellCompDirectiveDefault
	}
}

// files are the input and outputs of one command. The name - is standard input or output.
type files struct {
	cmd        *cobra.Command
	opened     []*os.File
	outputs    []*output
	usesStdout bool
	progress   *progress
}

// open returns an input that ends early on Ctrl-C, and shows progress on a terminal.
func (f *files) open(name string) (io.Reader, error) {
	file := os.Stdin
	if name != "-" {
		var err error
		if file, err = os.Open(name); err != nil {
			return nil, err
		}
	}
	f.opened = append(f.opened, file)
	f.progress = &progress{ctx: f.cmd.Context(), in: file, shownAt: time.Now()}
	if isTerminal(f.cmd.ErrOrStderr()) {
		f.progress.terminal = f.cmd.ErrOrStderr()
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		f.progress.totalBytes = uint64(info.Size())
	} else {
		f.progress.in = interruptible(f.cmd.Context(), file)
	}
	return f.progress, nil
}

// interruptible ends a pipe or a terminal when ctx does, even while nothing arrives.
func interruptible(ctx context.Context, in io.Reader) io.Reader {
	reader, writer := io.Pipe()
	go func() {
		_, err := io.Copy(writer, in)
		writer.CloseWithError(err)
	}()
	context.AfterFunc(ctx, func() { writer.Close() })
	return reader
}

// create returns nil for an empty name.
func (f *files) create(name string) (io.Writer, error) {
	switch {
	case name == "":
		return nil, nil
	case name == "-" && f.usesStdout:
		return nil, usageError(errors.New("only one output can be -"))
	case name == "-":
		f.usesStdout = true
		return f.cmd.OutOrStdout(), nil
	case f.isOpen(name):
		return nil, usageError(fmt.Errorf("%s is already the input or another output; name a different file", name))
	}
	_, missing := os.Lstat(name)
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	out := &output{file: file, created: missing != nil}
	f.opened, f.outputs = append(f.opened, file), append(f.outputs, out)
	return out, nil
}

// output is a file whose old content stays until there is something to replace it with.
type output struct {
	file              *os.File
	created, replaced bool
}

func (o *output) Write(data []byte) (int, error) {
	if err := o.replace(); err != nil {
		return 0, err
	}
	return o.file.Write(data)
}

func (o *output) replace() error {
	if o.replaced {
		return nil
	}
	o.replaced = true
	if info, err := o.file.Stat(); err != nil || !info.Mode().IsRegular() {
		return err
	}
	return o.file.Truncate(0)
}

func (f *files) isOpen(name string) bool {
	wanted, err := os.Stat(name)
	if err != nil || !wanted.Mode().IsRegular() {
		return false
	}
	for _, file := range f.opened {
		if info, err := file.Stat(); err == nil && os.SameFile(info, wanted) {
			return true
		}
	}
	return false
}

// summaryOutput is standard output, unless data goes there.
func (f *files) summaryOutput() io.Writer {
	if f.usesStdout {
		return f.cmd.ErrOrStderr()
	}
	return f.cmd.OutOrStdout()
}

// close removes the new outputs that nothing was written to. It may be called more than once.
func (f *files) close() error {
	if f.progress != nil {
		f.progress.clear()
	}
	var failures []error
	for _, file := range f.opened {
		failures = append(failures, file.Close())
	}
	for _, out := range f.outputs {
		if out.created && !out.replaced {
			failures = append(failures, os.Remove(out.file.Name()))
		}
	}
	f.opened, f.outputs = nil, nil
	return errors.Join(failures...)
}

// progress is a reader that shows how far it has come.
type progress struct {
	ctx                   context.Context
	in                    io.Reader
	terminal              io.Writer // nil to show nothing
	readBytes, totalBytes uint64
	shownAt               time.Time
	shown                 bool
}

const clearLine = "\r\x1b[K"

func (p *progress) Read(buffer []byte) (int, error) {
	if p.ctx.Err() != nil {
		return 0, io.EOF
	}
	n, err := p.in.Read(buffer)
	p.readBytes += uint64(n)
	if p.terminal != nil && time.Since(p.shownAt) > 200*time.Millisecond {
		p.shownAt, p.shown = time.Now(), true
		fmt.Fprint(p.terminal, clearLine, status.FormatBytes(p.readBytes))
		if p.totalBytes > 0 {
			fmt.Fprintf(p.terminal, " of %s (%d%%)", status.FormatBytes(p.totalBytes), 100*p.readBytes/p.totalBytes)
		}
	}
	return n, err
}

func (p *progress) clear() {
	if p.shown {
		p.shown = false
		fmt.Fprint(p.terminal, clearLine)
	}
}

// outcome names the input in a command's error, and makes an interruption one.
func (f *files) outcome(input string, err error) error {
	for _, out := range f.outputs {
		if err == nil { // an empty result is a result
			err = out.replace()
		}
	}
	if err = errors.Join(err, f.close()); err == nil && f.cmd.Context().Err() != nil {
		err = errors.New("interrupted before its end; the outputs hold what was read")
	}
	if err == nil {
		return nil
	}
	if input == "-" {
		input = "standard input"
	}
	return fmt.Errorf("%s: %w", input, err)
}
