package state

import (
	"slices"
	"testing"
)

func TestAnEventMovesOnlyTheStatesThatHaveARowForIt(t *testing.T) {
	s := Clear
	for _, step := range []struct {
		on   Event
		want State
	}{{CrossTrafficFound, Clear}, {QueueBuilt, Queued}, {None, Queued}, {CrossTrafficFound, Competing}} {
		before := s
		if moved := s.Fire(step.on); moved != (before != step.want) {
			t.Errorf("%q in %q: moved is %v", step.on, before, moved)
		}
		if s != step.want {
			t.Fatalf("%q took %q to %q, want %q", step.on, before, s, step.want)
		}
	}
}

func TestNoRowHidesAnother(t *testing.T) {
	for i, row := range Table {
		if slices.ContainsFunc(Table[:i], func(r Transition) bool { return r.From == row.From && r.On == row.On }) {
			t.Errorf("%v is never reached", row)
		}
	}
}

func TestEveryStateHasAWayOut(t *testing.T) {
	for _, row := range Table {
		if !slices.ContainsFunc(Table, func(r Transition) bool { return r.From == row.To }) {
			t.Errorf("nothing leaves %q", row.To)
		}
	}
}
