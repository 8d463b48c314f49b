// Package heaptest lets a test that does not run in parallel see whether memory is bounded.
package heaptest

import "runtime"

// Live returns the bytes of the heap that are still reachable.
func Live() int64 {
	var memory runtime.MemStats
	runtime.GC()
	runtime.GC() // a pool is emptied by the second
	runtime.ReadMemStats(&memory)
	return int64(memory.HeapAlloc)
}
