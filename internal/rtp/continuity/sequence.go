package continuity

// MaxDropout is the largest jump in sequence numbers that counts as loss, and not as a restart.
const MaxDropout = 3000

// Restarts reports whether a step in sequence numbers means that the stream has begun anew.
func Restarts(step int64) bool { return step > MaxDropout || step < -MaxDropout }
