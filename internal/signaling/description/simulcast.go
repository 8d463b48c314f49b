package description

import (
	"slices"
	"strings"

	"github.com/pion/sdp/v3"
)

// ReceivedRIDs returns the simulcast layers that a section's author takes, and has not paused (RFC 8853).
func ReceivedRIDs(media *sdp.MediaDescription) []string {
	line, _ := media.Attribute("simulcast")
	fields := strings.Fields(line)
	direction := slices.Index(fields, "recv")
	if direction < 0 || direction == len(fields)-1 {
		return nil
	}
	rids := strings.FieldsFunc(fields[direction+1], func(r rune) bool { return r == ';' || r == ',' })
	return slices.DeleteFunc(rids, func(rid string) bool { return strings.HasPrefix(rid, "~") })
}
