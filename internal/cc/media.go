package cc

// PacketsFor returns how many equal packets should carry a frame. Even a small
// frame takes two, since a lone packet cannot measure the link.
func PacketsFor(frameBytes int) int {
	const leastToSplit = 200
	if frameBytes < leastToSplit {
		return 1
	}
	return max(2, (frameBytes+MaxPayload-1)/MaxPayload)
}
