package av1

import "slices"

// WithLayer returns one of our own temporal units with its temporal layer named in its OBUs, for servers that
// read no dependency descriptor. The sequence header must then list the layers that the stream has.
func WithLayer(unit []byte, layer, layers int) (named []byte) {
	obus, _ := Split(unit)
	for _, o := range obus {
		switch {
		case o.HasFrameHeader() || o.Type == TileGroup:
			o.Layered, o.Temporal = true, layer
		case o.IsSequenceHeader() && len(o.Payload) > 2:
			// With no timing in it, operating_point_idc is four bits of spatial layers and the byte after those.
			o.Payload = slices.Clone(o.Payload)
			o.Payload[1], o.Payload[2] = o.Payload[1]|1, 1<<layers-1
		}
		named = o.Append(named)
	}
	return named
}
