#!/bin/sh
# conda.sh NAME VERSION PREFIX/bin/NAME: installs conda-forge's build of a program there, or says why not.
set -eu

name=$1 version=$2 path=$3
skip() {
	echo "The tests with $name $version are skipped: $1. See docs/interop.md to use one of your own." >&2
	exit 0
}

[ ! -x "$path" ] || exit 0
[ -n "$path" ] || skip "no path was given for it"
command -v micromamba >/dev/null 2>&1 || skip "it comes through micromamba, which is not installed"
prefix=${path%/bin/"$name"}
if [ "$prefix" = "$path" ] || [ -z "$prefix" ] || [ -e "$prefix" ]; then
	skip "there is no program at $path, and no new folder to install it in"
fi
echo "Installing $name $version from conda-forge into $prefix"
if ! micromamba create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge "$name=$version" >/dev/null; then
	rm -rf "$prefix"
	skip "conda-forge did not give it for this machine"
fi
