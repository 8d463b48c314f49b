package payload

// vp8History is how many frames back references are looked for. It is less than a 7-bit picture ID can tell apart.
const vp8History = 32

// vp8Frame is what a payload descriptor says of a frame in a stream with temporal layers.
type vp8Frame struct {
	number     int64
	known, key bool
	layer      int
	// sync is set if it needs only the base layer, and base counts that layer's frames.
	sync bool
	base uint8
}

// vp8Layers works references out from layers, since the descriptor does not name them.
type vp8Layers [vp8History]vp8Frame

func (l *vp8Layers) slot(number int64) *vp8Frame { return &l[number&(vp8History-1)] }

func (l *vp8Layers) note(frame vp8Frame) {
	slot := l.slot(frame.number)
	frame.key = frame.key || slot.key && slot.number == frame.number
	if !slot.known || slot.number <= frame.number {
		*slot = frame
	}
}

func (l *vp8Layers) find(number int64) (vp8Frame, bool) {
	frame := *l.slot(number)
	return frame, frame.known && frame.number == number
}

// references returns none where the base frame was not seen. The frame before this one needs it too, or is it.
func (l *vp8Layers) references(frame vp8Frame) []int64 {
	base, found := l.baseOf(frame)
	if !found {
		return nil
	}
	references := []int64{base}
	if frame.sync {
		return references
	}
	// It may need the latest frame of each layer up to its own, and one that is missing may be that.
	wanted := (1<<frame.layer - 1) << 1
	for number := frame.number - 1; wanted != 0 && number > frame.number-vp8History; number-- {
		switch earlier, seen := l.find(number); {
		case !seen:
			references = append(references, number)
		case earlier.key:
			return references
		case wanted&(1<<earlier.layer) != 0:
			references, wanted = append(references, number), wanted&^(1<<earlier.layer)
		}
	}
	return references
}

// baseOf returns the number of the last frame in the base layer before this one.
func (l *vp8Layers) baseOf(frame vp8Frame) (int64, bool) {
	index := frame.base
	if frame.layer == 0 {
		index--
	}
	for number := frame.number - 1; number > frame.number-vp8History; number-- {
		if earlier, seen := l.find(number); seen && earlier.layer == 0 {
			return number, earlier.base == index
		}
	}
	return 0, false
}
