//go:build cgo && openh264

package h264

// The encoder's tests use these.
var Planes, DecodeAll, FFmpegDecode = planes, decodeAll, ffmpegDecode
