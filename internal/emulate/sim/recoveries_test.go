package sim

import (
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestEachRecoverysPlanIsLogged(t *testing.T) {
	drop := Scenario{Length: 8 * time.Second, Link: link("send.rate=2M/500k@5s"), Calls: []Call{{}}}
	comparison := Compare(drop, []cc.Mode{cc.ModeAuto}, Options{})
	call := comparison[0].Calls[0]
	want.AtLeast(t, "recoveries", call.Recoveries, 1)
	want.Len(t, "plans", call.Plans, call.Recoveries)

	var figures, page strings.Builder
	want.NoError(t, WriteJSON(&figures, []Comparison{comparison}))
	want.Equal(t, "plans in the JSON", strings.Count(figures.String(), `"undershoot_ms"`), call.Recoveries)
	want.NoError(t, WriteHTML(&page, []Comparison{comparison}))
	want.Equal(t, "plans on the page", strings.Count(page.String(), "unnoticed for"), call.Recoveries)
}
