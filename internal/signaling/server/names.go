package server

import (
	"fmt"
	"net/http"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	maxNameLength = 64
	// maxNameInFile leaves room in a file's name of 255 bytes, at up to four bytes a letter.
	maxNameInFile = 24
)

// roomName is safe as it stands in a URL, a file's name and a metric's label.
var roomName = regexp.MustCompile(fmt.Sprintf(`^[A-Za-z0-9][A-Za-z0-9._-]{0,%d}$`, maxNameLength-1))

// inRoom refuses a request whose path has no room's name.
func inRoom(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if roomName.MatchString(r.PathValue("room")) {
			next(w, r)
			return
		}
		refuse(http.StatusBadRequest, "a room's name is up to %d ASCII letters, digits, dots, hyphens and underscores, "+
			"and begins with a letter or digit", maxNameLength).send(w)
	}
}

// memberName returns the name that an offer's URL gives, which may be empty. It is any text that fits on a line.
func memberName(r *http.Request) (string, *refusal) {
	name := strings.TrimSpace(r.URL.Query().Get("name"))
	disturbsText := func(c rune) bool { return unicode.In(c, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) }
	switch {
	case utf8.RuneCountInString(name) > maxNameLength:
		return "", refuse(http.StatusBadRequest, "the name is over the limit of %d characters", maxNameLength)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, disturbsText):
		return "", refuse(http.StatusBadRequest, "the name must be UTF-8 text with no control characters")
	}
	return name, nil
}

// recordingPath makes x-ROOM-CALL-NAME.webm of x.webm. Of the member's name it keeps only letters and digits.
func recordingPath(path, room string, call int, name string) string {
	words := strings.FieldsFunc(fmt.Sprintf("%.*s", maxNameInFile, name), func(c rune) bool {
		return !unicode.In(c, unicode.Letter, unicode.Mark, unicode.Digit)
	})
	extension := filepath.Ext(path)
	parts := append([]string{strings.TrimSuffix(path, extension), room, fmt.Sprint(call)}, words...)
	return strings.Join(parts, "-") + extension
}
