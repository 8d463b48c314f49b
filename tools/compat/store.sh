#!/bin/sh
# store.sh VTPEER FOLDER: has a released binary store recordings and reports, and read the link specs, in FOLDER.
set -eu

vtpeer=$(realpath "$1")
work=$(mktemp -d)
server=''
trap '[ -z "$server" ] || kill "$server"; rm -rf "$work"' EXIT
cd "$2"
mkdir -p recordings reports

# Every picture differs, and the note rises, so a test can tell how much of a recording has played.
ffmpeg -v error -f lavfi -i testsrc2=s=48x32:r=10:d=10 -pix_fmt yuv420p "$work/clip.y4m"
ffmpeg -v error -f lavfi -i 'aevalsrc=0.5*sin(2*PI*(200+500*t)*t):s=48000:d=10' "$work/note.wav"

"$vtpeer" serve --listen 127.0.0.1:0 --ice-ip 127.0.0.1 --video "$work/clip.y4m" --audio "$work/note.wav" \
	>"$work/log" &
server=$!
until url=$(grep -o 'http://[^ ]*/whip' "$work/log"); do
	kill -0 "$server"
	sleep 0.1
done
call() { "$vtpeer" call "$url" --ice-ip 127.0.0.1 "$@" >/dev/null; }

for format in webm mkv mp4 ivf y4m ogg wav; do
	call --video none --audio none --duration 1s --record "recordings/call.$format"
done
# Each codec's configuration record is a format too. H.265 has no encoder, so there is no clip in it.
for codecs in vp9,pcma av1,opus h264,pcmu; do
	for format in mkv mp4; do
		call --video none --audio none --codec "$codecs" --duration 1s --record "recordings/${codecs%,*}.$format"
	done
done
for format in webm mkv mp4 ivf y4m; do
	"$vtpeer" analyze "recordings/call.$format" --rate 50k --json >"reports/analyze-$format.json"
done
call --link @links/drop.link --duration 3s --expect 'frames_decoded>0' \
	--report reports/call.json --report reports/call.xml
for link in links/*.link; do
	"$vtpeer" sim cliff --control auto --duration 2s --link "@$link" >/dev/null
done
