package netem

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxSpecFile = 1 << 20

var (
	// A # within a word may be part of a trace's name.
	comment = regexp.MustCompile(`(^|[\s,])#[^\r\n]*`)
	// Read as two settings, rate=0,5M would quietly mean 5M.
	commaInRate = regexp.MustCompile(`(?i)(^|rate *=) *\d+,\d[^,]*`)
)

// asUTF8 decodes what a byte-order mark announces.
func asUTF8(r io.Reader) io.Reader { return transform.NewReader(r, unicode.BOMOverride(transform.Nop)) }

// splitSettings returns the settings of a spec, or of the file that it names.
func splitSettings(text string) (items []string, err error) {
	if path, isFile := strings.CutPrefix(strings.TrimSpace(text), "@"); isFile {
		if text, err = readSpecFile(path); err != nil {
			return nil, err
		}
	}
	text = comment.ReplaceAllString(strings.TrimPrefix(text, "\uFEFF"), "$1")
	if rate := commaInRate.FindString(text); rate != "" {
		return nil, fmt.Errorf("%q has a comma in its number; write a decimal point, as in 0.5M", rate)
	}
	for item := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(",\r\n", r) }) {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	if len(items) == 0 {
		return nil, errors.New("the link is empty; write something like rate=2M,delay=50ms")
	}
	return items, nil
}

func readSpecFile(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(asUTF8(file), maxSpecFile+1))
	if len(content) > maxSpecFile {
		err = fmt.Errorf("%s is over 1 MiB, too long for a link's settings", path)
	}
	return string(content), err
}
