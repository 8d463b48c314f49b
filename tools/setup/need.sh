#!/bin/sh
# need.sh NAME...: installs what is missing on Debian or Ubuntu, and elsewhere names the packages.
set -eu

have() { command -v "$1" >/dev/null 2>&1; }

present() {
	case $1 in
	cc) echo '#include <stdlib.h>' | "$(go env CC)" -E - >/dev/null 2>&1 ;;
	libstdc++) [ "$(go env GOOS)" != linux ] || [ -f "$("$(go env CC)" -print-file-name=libstdc++.a)" ] ;;
	vpx | opus | aom | openh264) have pkg-config && pkg-config --exists "$1" ;;
	chromium)
		have "${CHROMIUM:-chromium}" || have chromium-browser || have google-chrome ||
			[ -d "/Applications/Google Chrome.app" ]
		;;
	firefox) have "${FIREFOX:-firefox-esr}" || have firefox || [ -d /Applications/Firefox.app ] ;;
	nginx) have "${NGINX:-nginx}" || have /usr/sbin/nginx ;;
	aiortc) "${PYTHON:-/usr/bin/python3}" -c 'import aiortc' >/dev/null 2>&1 ;;
	ortp) have pkg-config && pkg-config --exists ortp ;;
	gstreamer) "${PYTHON:-/usr/bin/python3}" tools/interop/testdata/webrtcbin.py --check >/dev/null 2>&1 ;;
	*) have "$1" ;;
	esac
}

firefox_package() {
	if grep -qsi ubuntu /etc/os-release; then echo firefox; else echo firefox-esr; fi
}

# packages NAME prints the packages for apt, dnf and brew.
packages() {
	case $1 in
	cc) echo 'gcc libc6-dev:gcc:gcc' ;;
	pkg-config) echo 'pkg-config:pkgconf-pkg-config:pkgconf' ;;
	vpx) echo 'libvpx-dev:libvpx-devel:libvpx' ;;
	opus) echo 'libopus-dev:opus-devel:opus' ;;
	aom) echo 'libaom-dev:libaom-devel:aom' ;;
	openh264) echo 'libopenh264-dev:openh264-devel:openh264' ;;
	libstdc++) echo 'g++:libstdc++-static:' ;;
	ffmpeg) echo 'ffmpeg:ffmpeg-free:ffmpeg' ;;
	chromium) echo 'chromium:chromium:google-chrome' ;;
	firefox) echo "$(firefox_package):firefox:firefox" ;;
	aiortc) echo 'python3-aiortc:python3-aiortc:' ;;
	ortp) echo 'libortp-dev:ortp-devel:ortp' ;;
	gstreamer)
		echo 'gstreamer1.0-plugins-base gstreamer1.0-plugins-good gstreamer1.0-plugins-bad gstreamer1.0-nice' \
			'python3-gst-1.0 gir1.2-gst-plugins-bad-1.0:gstreamer1-plugins-good gstreamer1-plugins-bad-free' \
			'libnice-gstreamer1 python3-gstreamer1:gstreamer libnice-gstreamer'
		;;
	nginx) echo 'nginx-light:nginx:nginx' ;;
	flake8) echo 'flake8:python3-flake8:flake8' ;;
	mypy) echo 'mypy:python3-mypy:mypy' ;;
	npm) echo 'npm:nodejs-npm:node' ;;
	ip) echo 'iproute2:iproute:' ;;
	shellcheck) echo 'shellcheck:ShellCheck:shellcheck' ;;
	esac
}

if ! have go; then
	echo 'vtpeer needs Go 1.26 or later: see https://go.dev/doc/install' >&2
	exit 1
fi

apt='' dnf='' brew=''
for name; do
	present "$name" && continue
	apt="$apt $(packages "$name" | cut -d: -f1)"
	dnf="$dnf $(packages "$name" | cut -d: -f2)"
	brew="$brew $(packages "$name" | cut -d: -f3)"
done
[ -n "$apt" ] || exit 0

sudo=''
[ "$(id -u)" = 0 ] || sudo=sudo
if ! have apt-get || { [ -n "$sudo" ] && ! have sudo; }; then
	cat >&2 <<-END
		Some packages are missing. Install them, and run make again:
		  macOS:   brew install$brew
		  Fedora:  sudo dnf install$dnf
		  Debian:  apt-get install$apt
	END
	case $apt in
	*aiortc*) echo "Where aiortc has no package, install it with pip, and set PYTHON to that Python." >&2 ;;
	esac
	exit 1
fi

echo "Installing with apt-get:$apt"
$sudo apt-get update -qq
# shellcheck disable=SC2086 # the list is meant to be split
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $apt >/dev/null
