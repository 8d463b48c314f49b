#!/bin/sh
# pin.sh NAME: pins this checkout as the release NAME, in testdata/releases.
set -eu

folder=$PWD/testdata/releases/${1:?name the release}
if [ -e "$folder/surface.txt" ]; then
	echo "pin: $1 is pinned already, and a pin never changes" >&2
	exit 1
fi
mkdir -p "$folder/links"
for link in testdata/releases/*/links/*; do
	[ -e "$folder/links/${link##*/}" ] || cp "$link" "$folder/links/"
done
sh tools/compat/store.sh bin/vtpeer "$folder"
VTPEER_PIN=$folder go test ./cmd/vtpeer -count 1 -run '^TestWriteSurface$'
sh tools/compat/api.sh write "$folder"
