#!/bin/sh
# dist.sh FOLDER [BUILD FLAG]...: packs vtpeer, with the codecs linked in and every licence, into FOLDER.
# TAGS lists the optional codecs, each of which has one name as a build tag and for pkg-config.
set -eu

fail() {
	echo "dist: $*" >&2
	exit 1
}

mkdir -p "$1"
out=$(cd "$1" && pwd)
shift
version=${VERSION:-$(git describe --tags --always --dirty 2>/dev/null || echo devel)}
name=vtpeer-$version-$(go env GOOS)-$(go env GOARCH)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
stage=$work/$name
mkdir -p "$work/lib" "$stage/completions"

# licences NAME FOLDER... copies the notices in the folders, and fails if there are none.
licences() {
	into=$stage/licenses/$1
	shift
	mkdir -p "$into"
	for folder; do
		for file in "$folder"/LICEN[CS]E* "$folder"/COPYING* "$folder"/NOTICE* "$folder"/PATENTS* "$folder"/copyright; do
			[ ! -f "$file" ] || cat "$file" >"$into/${file##*/}"
		done
	done
	[ -n "$(ls "$into")" ] || fail "found no licence in $*"
}

# link_in NAME FOLDER has the linker take the static library: where it finds only that, it cannot prefer a shared one.
link_in() {
	archive=$2/lib$1.a
	[ -f "$archive" ] || archive=$("$(go env CC)" -print-file-name="lib$1.a")
	[ -f "$archive" ] || fail "lib$1.a, the static library, is not installed"
	ln -s "$archive" "$work/lib/"
}

codecs="vpx opus ${TAGS:-}"
for codec in $codecs; do
	libdir=$(pkg-config --variable=libdir "$codec")
	link_in "$codec" "$libdir"
	licences "lib$codec" "/usr/share/doc/lib$codec-dev" \
		"/usr/share/licenses/lib$codec" "/usr/share/licenses/$codec" "$libdir/.."
done
# shellcheck disable=SC2086 # the list is meant to be split
libraries=$(pkg-config --static --libs-only-l $codecs)
case $(go env GOOS)$libraries in
linux*-lstdc++*)
	link_in stdc++ "$libdir"
	licences libstdc++ /usr/share/doc/libstdc++6 /usr/share/licenses/libgcc
	;;
esac

go build "$@" -tags "${TAGS:-}" -o "$stage/vtpeer" \
	-ldflags "-s -w -X main.release=$version -extldflags '-L$work/lib $libraries'" ./cmd/vtpeer
if { ldd "$stage/vtpeer" || otool -L "$stage/vtpeer"; } 2>/dev/null | grep -E 'lib(vpx|opus|aom|openh264)'; then
	fail "the linker took the shared codecs all the same"
fi

go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/vtpeer >"$work/modules"
sort -u "$work/modules" | while read -r module folder; do
	licences "$module" "$folder"
done
licences go "$(go env GOROOT)" "$(go env GOROOT)/.."
licences uplot web/third_party/uplot

for shell in bash zsh fish; do
	"$stage/vtpeer" completion "$shell" >"$stage/completions/vtpeer.$shell"
done
cp -R LICENSE README.md docs "$stage/"
tar -C "$work" -czf "$out/$name.tar.gz" "$name"
echo "$out/$name.tar.gz"
