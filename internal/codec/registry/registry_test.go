package registry

import (
	"strings"
	"testing"
)

func TestEveryCodecIsFoundByItsNames(t *testing.T) {
	for _, entry := range all {
		if found, _ := ByMimeType(strings.ToUpper(entry.Kind().String() + "/" + entry.Name)); found != entry {
			t.Errorf("%s is not found by its kind and name", entry.Name)
		}
		if found, _ := ByFourCC(entry.FourCC); (found == entry) != (entry.FourCC != "") {
			t.Errorf("the FourCC of %s finds %v", entry.Name, found)
		}
	}
}

func TestNoTwoCodecsShareAPayloadType(t *testing.T) {
	taken := map[uint8]string{}
	for _, entry := range all {
		if other, found := taken[entry.PayloadType]; found {
			t.Errorf("%s has that of %s", entry.Name, other)
		}
		taken[entry.PayloadType] = entry.Name
	}
}

func TestEveryVideoCodecHasAPayloadFormat(t *testing.T) {
	for _, entry := range all {
		if (entry.Payload != nil) != (entry.Video != nil) {
			t.Errorf("%s has %v", entry.Name, entry.Payload)
		}
	}
}
