// Package report holds a run's figures, and writes them. docs/report.md defines
// the fields, which users rely on: add to them, but change none.
package report

import (
	"math"
	"time"
)

// Version is the format's version.
const Version = 1

// Report is one run.
type Report struct {
	Version int    `json:"version"`
	Calls   []Call `json:"calls"`
}

// Call is one call that was answered.
type Call struct {
	Number          int     `json:"number"`
	Connected       bool    `json:"connected"`
	DurationSeconds float64 `json:"duration_seconds"`
	Error           string  `json:"error,omitempty"`
	Member          *Member `json:"member,omitempty"`
	Control         Control `json:"control"`
	Sent            struct {
		Video []SentVideo `json:"video"`
		Audio []SentAudio `json:"audio"`
	} `json:"sent"`
	Received struct {
		Video []ReceivedVideo `json:"video"`
		Audio []ReceivedAudio `json:"audio"`
	} `json:"received"`
	Timeline  []Sample   `json:"timeline"`
	Decisions []Decision `json:"decisions"`
}

// Member is who a call was in a room.
type Member struct {
	Room string `json:"room"`
	ID   int    `json:"id"`
	Name string `json:"name"`
}

// Decision is a change of the video rate that this end sends, or asks for.
type Decision struct {
	Seconds   float64 `json:"seconds"`
	Direction string  `json:"direction"`
	Bitrate   int     `json:"bitrate"`
	Reason    string  `json:"reason"`
	// Recovery is set on the decision with which one began.
	Recovery *Recovery `json:"recovery,omitempty"`
}

// Control is what rate control did, in both directions.
type Control struct {
	Mode              string  `json:"mode"`
	RequestedMode     string  `json:"requested_mode"`
	TMMBRSent         int     `json:"tmmbr_sent"`
	TMMBRReceived     int     `json:"tmmbr_received"`
	REMBSent          int     `json:"remb_sent"`
	REMBReceived      int     `json:"remb_received"`
	Recoveries        int     `json:"recoveries"`
	UpSwitches        int     `json:"up_switches"`
	RecoveriesAsked   int     `json:"recoveries_asked"`
	UpSwitchesAsked   int     `json:"up_switches_asked"`
	TargetBitrate     int     `json:"target_bitrate"`
	RequestedBitrate  int     `json:"requested_bitrate"`
	RoundTripTimeMsec float64 `json:"round_trip_time_ms"`
	BytesAcknowledged int     `json:"bytes_acknowledged"`
}

// SentAudio is an outgoing audio track, and the part of a video track that is the same.
type SentAudio struct {
	SSRC        uint32 `json:"ssrc"`
	Codec       string `json:"codec,omitempty"`
	PacketsSent int    `json:"packets_sent"`
	BytesSent   int    `json:"bytes_sent"`
}

// SentVideo is an outgoing video track.
type SentVideo struct {
	SentAudio
	FramesEncoded           int     `json:"frames_encoded"`
	KeyFramesEncoded        int     `json:"key_frames_encoded"`
	FramesSkipped           int     `json:"frames_skipped"`
	FrameWidth              int     `json:"frame_width"`
	FrameHeight             int     `json:"frame_height"`
	NACKCount               int     `json:"nack_count"`
	PLICount                int     `json:"pli_count"`
	FECPacketsSent          int     `json:"fec_packets_sent"`
	QualityLimitationReason string  `json:"quality_limitation_reason"`
	PSNR                    float64 `json:"psnr_db,omitempty"`
	// Share is of the bytes of all video tracks.
	Share            float64 `json:"share"`
	JoinPicturesSent int     `json:"join_pictures_sent"`
	Lattice          string  `json:"lattice,omitempty"`
	// RecoveryFramesEncoded got over a loss in place of a key frame.
	RecoveryFramesEncoded int `json:"recovery_frames_encoded"`
	// RID names a simulcast layer, each of which counts as a track.
	RID            string `json:"rid,omitempty"`
	TemporalLayers int    `json:"temporal_layers,omitempty"`
}

// Inbound is what all incoming tracks have.
type Inbound struct {
	SSRC            uint32 `json:"ssrc"`
	Codec           string `json:"codec,omitempty"`
	PacketsReceived int    `json:"packets_received"`
	BytesReceived   int    `json:"bytes_received"`
	PacketsLost     int    `json:"packets_lost"`
}

// ReceivedVideo is an incoming video track.
type ReceivedVideo struct {
	Inbound
	RID              string  `json:"rid,omitempty"`
	FramesDecoded    int     `json:"frames_decoded"`
	KeyFramesDecoded int     `json:"key_frames_decoded"`
	FramesDropped    int     `json:"frames_dropped"`
	FrameWidth       int     `json:"frame_width"`
	FrameHeight      int     `json:"frame_height"`
	FreezeCount      int     `json:"freeze_count"`
	FreezeSeconds    float64 `json:"freeze_seconds"`
	PlayoutDelayP95  float64 `json:"playout_delay_p95_ms"`
	NACKCount        int     `json:"nack_count"`
	PLICount         int     `json:"pli_count"`

	// FramesUndecoded are those of FramesDecoded that were whole and in time for a decoder, but went to none.
	FramesUndecoded int `json:"frames_undecoded"`

	// These are by the W3C's rule, which goes by the frame rate. The two above count every gap of over 200 ms.
	TotalFreezes         int     `json:"total_freezes"`
	TotalFreezesDuration float64 `json:"total_freezes_duration"`

	FECPacketsReceived  int     `json:"fec_packets_received"`
	FECPacketsRecovered int     `json:"fec_packets_recovered"`
	FramesPerSecond     float64 `json:"frames_per_second"`
	// TimeToFirstFrame counts from connecting.
	TimeToFirstFrame float64 `json:"time_to_first_frame_ms"`
	CaptureDelayP95  float64 `json:"capture_to_playout_p95_ms,omitempty"`
	PSNR             float64 `json:"psnr_db,omitempty"`
	EchoDelayP95     float64 `json:"echo_delay_p95_ms,omitempty"`

	FramesLate      int     `json:"frames_late"`
	BucketsReceived int     `json:"buckets_received"`
	BucketsIgnored  int     `json:"buckets_ignored"`
	StartupDelay    float64 `json:"startup_delay_ms,omitempty"`
	PlayoutFloor    float64 `json:"playout_floor_ms,omitempty"`
	BufferBytes     int     `json:"buffer_bytes,omitempty"`
	LeastBitrate    int     `json:"least_bitrate,omitempty"`

	JoinPicturesDecoded int    `json:"join_pictures_decoded"`
	Lattice             string `json:"lattice,omitempty"`
	FramesConcealed     int    `json:"frames_concealed"`
	SideInfoDropped     int    `json:"side_info_dropped"`
}

// ReceivedAudio is an incoming audio track.
type ReceivedAudio struct {
	Inbound
	TotalSamplesReceived int     `json:"total_samples_received"`
	ConcealedSamples     int     `json:"concealed_samples"`
	TotalAudioEnergy     float64 `json:"total_audio_energy"`
}

// Sample is a call at one moment.
type Sample struct {
	Seconds float64 `json:"seconds"`
	Send    Flow    `json:"send"`
	Receive Flow    `json:"receive"`
}

// Flow is one direction at one moment. Its counts are since the call began.
type Flow struct {
	// LinkBitrate is nil unless an emulated link limits the rate.
	LinkBitrate   *int    `json:"link_bitrate"`
	TargetBitrate int     `json:"target_bitrate"`
	Bitrate       int     `json:"bitrate"`
	QueueDelay    float64 `json:"queue_delay_ms"`
	Frames        int     `json:"frames"`
	Recoveries    int     `json:"recoveries"`
	UpSwitches    int     `json:"up_switches"`
	// FrameHeight is of the first video track. The last two are only for what is received.
	FrameHeight   int     `json:"frame_height"`
	PacketsLost   int     `json:"packets_lost,omitempty"`
	FreezeSeconds float64 `json:"freeze_seconds,omitempty"`
	// TrackBytes has each video track's payload, where there are several.
	TrackBytes []int `json:"track_bytes,omitempty"`
	// Recovery is set if one began since the sample before.
	Recovery *Recovery `json:"recovery,omitempty"`
}

// Seconds returns a duration to the millisecond.
func Seconds(d time.Duration) float64 { return float64(d.Milliseconds()) / 1000 }

// Tenths rounds to one decimal place.
func Tenths(value float64) float64 { return math.Round(10*value) / 10 }

// Milliseconds returns a duration to a tenth of a millisecond.
func Milliseconds(d time.Duration) float64 { return Tenths(d.Seconds() * 1e3) }
