package lattice

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// cell says which pixels of each square of four are known, by row and column.
type cell [2][2]bool

// directions returns those in which both neighbours of a pixel are known.
func (c cell) directions(at image.Point) (known []image.Point) {
	for _, step := range []image.Point{{1, 0}, {0, 1}, {1, 1}, {1, -1}} {
		if c[(at.Y+step.Y)&1][(at.X+step.X)&1] {
			known = append(known, step)
		}
	}
	return known
}

// conceal fills each missing pixel of the cell in turn, beginning with the one that has most to go by.
func conceal(plane, before picture.Plane, known cell) {
	for {
		var next image.Point
		var most []image.Point
		for i := range 4 {
			at := image.Pt(i%2, i/2)
			if directions := known.directions(at); !known[at.Y][at.X] && len(directions) > len(most) {
				next, most = at, directions
			}
		}
		if most == nil {
			return
		}
		for y := next.Y; y < plane.Size.Y; y += 2 {
			fillRow(plane, before, image.Pt(next.X, y), most)
		}
		known[next.Y][next.X] = true
	}
}

const (
	// tie is how many levels of change can be noise. Directions that are so close are averaged.
	tie = 6
	// still is the most by which a pixel's neighbours change, on average, where nothing moves.
	still = 3
)

// fillRow interpolates along the direction of least change. Where nothing has moved, the last picture is sharper.
func fillRow(plane, before picture.Plane, at image.Point, directions []image.Point) {
	var rows [3]int
	for i := range rows {
		rows[i] = picture.Mirror(at.Y+i-1, plane.Size.Y) * plane.Stride
	}
	for x := at.X; x < plane.Size.X; x += 2 {
		columns := [3]int{picture.Mirror(x-1, plane.Size.X), x, picture.Mirror(x+1, plane.Size.X)}
		var sums, changes [4]int
		var moved, brighter int
		least := 1 << 10
		for d, step := range directions {
			i, j := rows[1-step.Y]+columns[1-step.X], rows[1+step.Y]+columns[1+step.X]
			a, b := plane.Pixels[i], plane.Pixels[j]
			// A diagonal's neighbours are further away, so it must do clearly better.
			sums[d], changes[d] = int(a)+int(b), picture.Distance(a, b)+tie*(step.X&step.Y)
			least = min(least, changes[d])
			if before.Pixels != nil {
				moved += picture.Distance(a, before.Pixels[i]) + picture.Distance(b, before.Pixels[j])
				brighter += sums[d] - int(before.Pixels[i]) - int(before.Pixels[j])
			}
		}
		if neighbours := 2 * len(directions); before.Pixels != nil && moved <= still*neighbours {
			plane.Pixels[rows[1]+x] = byte(max(0, min(int(before.Pixels[rows[1]+x])+brighter/neighbours, 255)))
			continue
		}
		var sum, count int
		for d := range directions {
			if changes[d] < least+tie {
				sum, count = sum+sums[d], count+2
			}
		}
		plane.Pixels[rows[1]+x] = byte((sum + count/2) / count)
	}
}
