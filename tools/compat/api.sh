#!/bin/sh
# api.sh check:        fails if a program written against a pinned release might no longer build.
# api.sh write FOLDER: describes the public packages in FOLDER/api.
set -eu

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
GOBIN=$work go install golang.org/x/exp/cmd/apidiff@v0.0.0-20261211212107-2c960c75c82f
module=$(go list -m)

write() {
	go list -f '{{if ne .Name "main"}}{{.ImportPath}}{{end}}' ./... | grep -vE '/(internal|tools)/' >"$work/public"
	while read -r package; do
		file=$1/api/${package#"$module"/}.export
		mkdir -p "${file%/*}"
		GOFLAGS=-trimpath "$work/apidiff" -w "$file" "$package"
	done <"$work/public"
}

check() {
	status=0
	find testdata/releases -name '*.export' | sort >"$work/pinned"
	[ -s "$work/pinned" ] || { echo 'api: no release is pinned' >&2 && exit 1; }
	while read -r file; do
		package=${file#testdata/releases/*/api/}
		# apidiff exits with 0 whatever it finds.
		if ! changes=$("$work/apidiff" -incompatible "$file" "./${package%.export}") || [ -n "$changes" ]; then
			printf '%s no longer holds:\n%s\n' "$file" "$changes" >&2
			status=1
		fi
	done <"$work/pinned"
	return $status
}

case ${1:-} in
check) check ;;
write) write "$2" ;;
*) echo 'usage: api.sh check | write FOLDER' >&2 && exit 2 ;;
esac
