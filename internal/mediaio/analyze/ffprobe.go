package analyze

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"

	"github.com/vtpeer/vtpeer/internal/mediaio/child"
	"github.com/vtpeer/vtpeer/internal/mediaio/container"
)

// probed is what ffprobe says of a stream. Times are in its time base.
type probed struct {
	Packets []probedPacket
	Streams []struct {
		TimeBase string `json:"time_base"`
	}
}

type probedPacket struct {
	PTS, DTS *int64
	Duration int64
	Size     int64 `json:",string"`
}

func probe(ctx context.Context, file *os.File) (video container.Video, _ error) {
	// On macOS the child shares the file's offset.
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return video, err
	}
	// The whitelist keeps a playlist from leading it to the network, and V passes over cover art.
	command := child.Command(ctx, "ffprobe", "-loglevel", "error", "-protocol_whitelist", "file",
		"-select_streams", "V:0", "-show_entries", "packet=pts,dts,duration,size:stream=time_base",
		"-of", "json=compact=1", child.InheritedFile)
	var complaints child.Complaints
	command.ExtraFiles, command.Stderr = []*os.File{file}, &complaints
	output, err := command.Output()
	switch complaint := complaints.First(); {
	case errors.Is(err, exec.ErrNotFound):
		return video, fmt.Errorf("%w, and ffprobe, which comes with ffmpeg, is not installed", container.ErrForeign)
	case err != nil && complaint == "":
		return video, fmt.Errorf("ffprobe failed: %w", err)
	case complaint != "":
		video, _ = parseProbe(bytes.NewReader(output)) // the complaint says more
		return video, fmt.Errorf("ffprobe says: %s", strings.TrimSuffix(complaint, "."))
	}
	return parseProbe(bytes.NewReader(output))
}

func parseProbe(output io.Reader) (video container.Video, err error) {
	var p probed
	if err := json.NewDecoder(output).Decode(&p); err != nil {
		return video, fmt.Errorf("ffprobe's output makes no sense: %w", err)
	}
	if len(p.Streams) == 0 {
		return video, container.ErrNoVideo
	}
	var seconds, ticks float64
	if _, err := fmt.Sscanf(p.Streams[0].TimeBase, "%f/%f", &seconds, &ticks); err != nil {
		return video, fmt.Errorf("ffprobe gave the time base %q", p.Streams[0].TimeBase)
	}
	stamps := p.stamps()
	for i := 0; i < len(stamps) && err == nil; i++ {
		err = video.Add(0, p.Packets[i].Size, float64(stamps[i]-stamps[0])*seconds*1e9/ticks)
	}
	video.Order()
	return video, err
}

// stamps returns decoding times if every packet has one, or else presentation times, or else goes by durations.
func (p probed) stamps() []int64 {
	var decoded, shown, counted []int64
	var elapsed int64
	for _, packet := range p.Packets {
		if packet.DTS != nil {
			decoded = append(decoded, *packet.DTS)
		}
		if packet.PTS != nil {
			shown = append(shown, *packet.PTS)
		}
		counted, elapsed = append(counted, elapsed), elapsed+packet.Duration
	}
	switch len(p.Packets) {
	case len(decoded):
		return decoded
	case len(shown):
		return shown
	}
	return counted
}
