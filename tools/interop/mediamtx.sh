#!/bin/sh
# mediamtx.sh VERSION PREFIX/bin/mediamtx: installs conda-forge's MediaMTX there, or says why not.
set -eu

[ ! -x "$2" ] || exit 0
if ! command -v micromamba >/dev/null 2>&1; then
	echo "MediaMTX comes through micromamba, which is not installed, so its tests are skipped." >&2
	echo "To use a MediaMTX of your own: make interop MEDIAMTX=/path/to/mediamtx" >&2
	exit 0
fi
case $2 in
*/bin/mediamtx) prefix=${2%/bin/mediamtx} ;;
*) prefix=/ ;;
esac
if [ -z "$prefix" ] || [ -e "$prefix" ]; then
	echo "There is no program at $2, and no new folder to install it in, so MediaMTX's tests are skipped." >&2
	exit 0
fi
echo "Installing MediaMTX $1 from conda-forge into $prefix"
if ! micromamba create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge "mediamtx=$1" >/dev/null; then
	rm -rf "$prefix"
	echo "conda-forge did not give MediaMTX $1 for this machine, so its tests are skipped." >&2
fi
