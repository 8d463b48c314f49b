package report

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/cc/undershoot"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

var plan = undershoot.Plan{
	From: 2e6, To: 500e3, Buffering: 200 * time.Millisecond, Rate: 125e3, Length: 800 * time.Millisecond,
}

func decisionJSON(t *testing.T, plan undershoot.Plan) string {
	text, err := json.Marshal(Decision{Recovery: NewRecovery(plan.Figures())})
	want.NoError(t, err)
	return string(text)
}

func TestADecisionHasARecoveryOnlyWithAPlan(t *testing.T) {
	want.Contains(t, decisionJSON(t, plan), `"recovery":{"from_bitrate":2000000,"to_bitrate":500000,`+
		`"buffering_ms":200,"undershoot_bitrate":125000,"undershoot_ms":800}`)
	want.Lacks(t, decisionJSON(t, undershoot.Plan{}), "recovery")
}

func TestThePagesLogTellsAPlanInWords(t *testing.T) {
	log := new(Run).section(Call{Decisions: []Decision{{}, {Recovery: NewRecovery(plan.Figures())}}}).Log
	want.Equal(t, "a decision without one", log[1][4], "")
	want.Equal(t, "the plan", log[2][4],
		"2.00 Mbit/s fell to 500 kbit/s, unnoticed for 200 ms; send 125 kbit/s for 800 ms")
}
