package complexity_test

import (
	"image"
	"testing"

	"github.com/vtpeer/vtpeer/internal/mediaio/source/scene"
	"github.com/vtpeer/vtpeer/internal/video/complexity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

func TestStillMovingAndNewPicturesAreToldApart(t *testing.T) {
	painter := scene.NewPainter()
	first, second := complexity.Take(painter.Draw(0)), complexity.Take(painter.Draw(1))
	fresh, still, moving := first.Bits(nil), first.Bits(first), second.Bits(first)
	if still != 0 {
		t.Errorf("a repeat needs %.0f bits", still)
	}
	if moving < 3000 {
		t.Errorf("motion needs %.0f bits", moving)
	}
	if fresh < 3*moving {
		t.Errorf("a new picture needs %.0f bits, against %.0f for motion", fresh, moving)
	}
	if second.Change(first) <= first.Change(first) {
		t.Error("motion is no change")
	}
}

func TestAPictureOfAnotherSizeIsANewOne(t *testing.T) {
	var before *complexity.Survey
	for _, size := range []image.Point{{33, 130}, {1, 1}, {17, 5}, {29, 57}} {
		survey := complexity.Take(picture.Reuse(nil, size))
		if got, want := survey.Bits(before), survey.Bits(nil); got != want {
			t.Errorf("%v needs %v bits, want %v", size, got, want)
		}
		before = survey
	}
}
