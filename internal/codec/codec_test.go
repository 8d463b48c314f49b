package codec_test

import (
	"testing"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestOnlyAPositiveNumberIsALimit(t *testing.T) {
	for line, number := range map[string]int{
		"a=1; Max-FR = 30 ;b": 30, "max-fr=29.97": 29, "max-fr=5;max-fr=9": 5, "max-fr=1e99": 1 << 30,
		"": 0, "max-fr": 0, "max-fr=-1": 0, "max-fr=NaN": 0, "max-fr=fast": 0,
	} {
		want.Equal(t, line, codec.ParseParameters(line).Number("max-fr"), number)
	}
}
