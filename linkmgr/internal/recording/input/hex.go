package input

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"unicode"

	"spacegw/internal/config"
	"spacegw/internal/status"
)

const (
	maxLineBytes = 1 << 20
	// Beside other columns, fewer bytes than this are a time or a number, and no frame.
	minColumnBytes = 6
	// A word of so many digits is a frame, and numbers before it are not part of it.
	longWordDigits = 32
	// A title has fewer decimal digits than this.
	titleDigits = 10
)

var errBitsAsText = errors.New("it is bits written as the digits 0 and 1; pipe it through `tr -dc 01 | tr 01 '\\000\\001'`")

// hexRecords reads one frame a line. Of a line with several columns it takes the longest
// that is hexadecimal bytes, so that dates, numbers and names may stand around it.
type hexRecords struct {
	lines   *bufio.Scanner
	number  int
	frame   []byte
	dropped status.Drops
	started bool
	// firstUnreadable is the number of a line, or 0.
	firstUnreadable int
}

func newHexRecords(in io.Reader, dropped status.Drops) *hexRecords {
	r := &hexRecords{lines: bufio.NewScanner(config.AsUTF8(in)), dropped: dropped}
	r.lines.Buffer(nil, maxLineBytes)
	r.lines.Split(splitLines)
	return r
}

// splitLines ends a line at LF, CR or both.
func splitLines(data []byte, atEnd bool) (int, []byte, error) {
	i := bytes.IndexAny(data, "\r\n")
	if i >= 0 && data[i] == '\r' && i+1 < len(data) && data[i+1] != '\n' {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEnd)
}

func (r *hexRecords) next() ([]byte, Flow, error) {
	for r.lines.Scan() {
		r.number++
		line := withoutComment(r.lines.Bytes())
		if r.frame = appendFrame(r.frame[:0], line); len(r.frame) > 0 {
			r.started = true
			return r.frame, Flow{}, nil
		}
		// Titles may come first, and a spreadsheet's empty rows anywhere.
		if digits := len(bytes.Map(onlyDigits, line)); digits >= titleDigits || digits > 0 && r.started {
			r.dropped.Count("unreadable_line")
			r.firstUnreadable = cmp.Or(r.firstUnreadable, r.number)
		}
	}
	if errors.Is(r.lines.Err(), bufio.ErrTooLong) {
		return nil, Flow{}, fmt.Errorf("line %d is longer than any frame; --input hex takes one frame a line", r.number+1)
	}
	return nil, Flow{}, cmp.Or(r.lines.Err(), io.EOF)
}

// withoutComment cuts a line at '#', unless that lies in a column before the frame's, as in "Dish #2" or "#N/A".
func withoutComment(line []byte) []byte {
	before, after, _ := bytes.Cut(line, []byte("#"))
	if i := bytes.IndexAny(after, "|\t;,"); i >= 0 && len(bytes.TrimFunc(bytes.TrimSpace(before), isBlank)) > 0 &&
		len(appendFrame(nil, after[i:])) > max(len(appendFrame(nil, before)), minColumnBytes) {
		return line
	}
	return before
}

func onlyDigits(r rune) rune {
	if r < '0' || r > '9' {
		return -1
	}
	return r
}

func isDigit(b byte) bool { return b-'0' < 10 || b|0x20-'a' < 6 }

func longestDigits(line []byte) (longest int) {
	run := 0
	for _, b := range line {
		if run++; !isDigit(b) {
			run = 0
		}
		longest = max(longest, run)
	}
	return longest
}

// isBlank holds for what is invisible, or only wraps a value.
func isBlank(r rune) bool {
	return r != '\t' && (r <= ' ' || unicode.In(r, unicode.Zs, unicode.Cf, unicode.Pi, unicode.Pf) || bytes.ContainsRune([]byte(`"'[]{}()=`), r) || r == unicode.ReplacementChar)
}

// digitsOf returns the digits of a word that is whole bytes, or nil.
func digitsOf(word []byte) []byte {
	if len(word) > 2 && word[0] == '0' && word[1]|0x20 == 'x' {
		word = word[2:]
	}
	if len(word) == 0 || len(word)%2 != 0 || slices.ContainsFunc(word, func(b byte) bool { return !isDigit(b) }) {
		return nil
	}
	return word
}

// appendFrame appends the bytes of a line's frame, if it has one.
func appendFrame(frame, line []byte) []byte {
	if digits := digitsOf(line); digits != nil { // the usual case
		frame, _ = hex.AppendDecode(frame, digits)
		return frame
	}
	words, whole := longestRun(line, 0)
	for _, word := range words {
		frame, _ = hex.AppendDecode(frame, word)
	}
	// A longer run of digits that was not taken is a damaged frame.
	if !whole && len(frame) < minColumnBytes || longestDigits(line) > 2*len(frame) {
		return frame[:0]
	}
	return frame
}

// separators part columns, or the bytes of one, from the loosest to the tightest.
var separators = []func(rune) bool{
	func(r rune) bool { return r == '|' }, func(r rune) bool { return r == '\t' },
	func(r rune) bool { return r == ';' }, func(r rune) bool { return r == ',' },
	isBlank, func(r rune) bool { return r == ':' },
}

const blankLevel = 4

// longestRun returns the digits of the longest frame in some text, word by word, and
// whether that is all of the text.
func longestRun(text []byte, level int) (best [][]byte, whole bool) {
	if level == len(separators) {
		if digits := digitsOf(text); digits != nil {
			return [][]byte{digits}, true
		}
		return nil, false
	}
	fields := bytes.FieldsFunc(text, separators[level])
	fields = slices.DeleteFunc(fields, func(f []byte) bool { return len(bytes.TrimFunc(f, isBlank)) == 0 })
	var run [][]byte
	keep := func(words [][]byte) {
		if size(words) > size(best) {
			best = words
		}
	}
	for _, field := range fields {
		words, all := longestRun(field, level+1)
		if len(fields) == 1 {
			return words, all
		}
		if keep(words); !all || len(words) != 1 {
			keep(run)
			run = nil
			continue
		}
		// Blanks may part a frame anywhere. Other separators part it into single bytes, if at all.
		word := words[0]
		if level == blankLevel && len(word) >= longWordDigits && !slices.ContainsFunc(run, hasLetter) || level != blankLevel && len(word) != 2 {
			keep(run)
			run = nil
		}
		if level == blankLevel || len(word) == 2 {
			run = append(run, word)
		}
	}
	keep(run)
	// A dump begins each line with its offset.
	if n := len(best); level == blankLevel && n > 8 && len(best[1]) <= 4 && len(best[0]) > len(best[1]) && len(best[0]) <= 8 {
		best = best[1:]
	}
	return best, len(run) == len(fields) && len(run) > 0
}

func hasLetter(word []byte) bool { return bytes.ContainsFunc(word, unicode.IsLetter) }

func size(words [][]byte) (digits int) {
	for _, word := range words {
		digits += len(word)
	}
	return digits
}

// isHex reports whether the start of a file is text, of which a good part is frames.
func isHex(start []byte) bool {
	const glanceBytes = 16 << 10 // spares a binary file the whole conversion
	var text []byte
	for _, part := range [][]byte{start[:min(len(start), glanceBytes)], start} {
		if text, _ = io.ReadAll(config.AsUTF8(bytes.NewReader(part))); !IsText(text) {
			return false
		}
	}
	frameBytes, textBytes := 0, 0
	for _, line := range bytes.FieldsFunc(text, func(r rune) bool { return r == '\r' || r == '\n' }) {
		line = withoutComment(line)
		frameBytes, textBytes = frameBytes+max(len(appendFrame(nil, line)), longestDigits(line)/longWordDigits*longWordDigits/2), textBytes+len(line)
	}
	return frameBytes > 0 && 12*frameBytes >= textBytes
}

// isBitsAsText knows a text whose only digits are 0 and 1. As hexadecimal it can pass for packets.
func isBitsAsText(start []byte) bool {
	const leastOfEach = 32
	return len(bytes.Trim(start, "01 ,\t\r\n")) == 0 && min(bytes.Count(start, []byte("0")), bytes.Count(start, []byte("1"))) >= leastOfEach
}

// IsText reports whether some bytes are largely ASCII, with hardly a control character.
func IsText(data []byte) bool {
	control, high := 0, 0
	for _, b := range data {
		if b >= 0x80 {
			high++
		} else if b < ' ' && (b < '\t' || b > '\r') {
			control++
		}
	}
	return len(data) > 0 && 5*high <= 3*len(data) && control <= 1+len(data)/2000
}
