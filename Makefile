# The targets install what they are missing, and say so first.

RUN_FLAGS ?= --link rate=3M,delay=25ms,queue=1s
GOLANGCI_VERSION := v2.15.0
GOLANGCI := .tools/$(GOLANGCI_VERSION)/golangci-lint
# Property tests draw the same cases each time. Give another seed to look further.
export RAPID_SEED ?= 1
NEED := sh tools/setup/need.sh

# The build tags of the optional codecs. Every go command gets them, so that all share what they compile.
TAGS ?= aom openh264
CODECS = cc pkg-config vpx opus $(TAGS)
comma := ,
TAG_LIST = $(subst $() ,$(comma),$(strip $(TAGS)))
override GOFLAGS := $(shell go env GOFLAGS 2>/dev/null) -tags=$(TAG_LIST)
export GOFLAGS

MEDIAMTX_VERSION := 1.17.1
MEDIAMTX ?= $(CURDIR)/.tools/mediamtx-$(MEDIAMTX_VERSION)/bin/mediamtx
# An ffmpeg that has `-f whip`. It is large, so an empty value leaves its test out.
WHIP_FFMPEG_VERSION := 8.1
WHIP_FFMPEG ?= $(CURDIR)/.tools/ffmpeg-$(WHIP_FFMPEG_VERSION)/bin/ffmpeg

# The browsers mostly wait, so they go first, and other packages run beside them.
QUICK = ./web $$(go list ./... | grep -vE '/(web|tools/dist|examples/.*)$$')
# Packages that import sync have goroutines. The others are state machines. Those that
# mostly compute, or only repeat whole calls, are slow under the race detector and left to `make race`.
NOT_RACED = tools/|examples/|signaling/dial|internal/report|source/scene|video/fidelity|audio/stretch
CONCURRENT = ./cmd/... $$(go list -f '{{.ImportPath}} {{.Imports}}' ./... | awk '/[[ ]sync[] \/]/ {print $$1}' | grep -vE '$(NOT_RACED)')
# Two packages at a time at most, since some tests make calls in real time. `make lint` vets.
GO_TEST := go test -p 2 -vet=off

.PHONY: build precompile dist run demo test test-race test-install test-examples interop race test-churn compat pin lint linter fuzz rig bench screenshot clean

build:
	@$(NEED) $(CODECS)
	go build -o bin/vtpeer ./cmd/vtpeer

# What later targets of CI compile, for it to do while tests leave the processor idle.
precompile: linter
	go build -race ./cmd/vtpeer/...
	CGO_ENABLED=0 go build ./...

DIST ?= dist
DIST_FLAGS ?= -trimpath
dist:
	@$(NEED) $(CODECS) libstdc++
	@TAGS="$(TAGS)" sh tools/dist/dist.sh "$(DIST)" $(DIST_FLAGS)

run: build
	bin/vtpeer serve $(RUN_FLAGS)

demo: build
	bin/vtpeer demo

test:
	@$(NEED) $(CODECS) ffmpeg chromium firefox aiortc
	$(GO_TEST) $(QUICK)

test-race:
	@$(NEED) $(CODECS) ffmpeg aiortc
	$(GO_TEST) -race -short $(CONCURRENT)

test-install:
	@$(NEED) $(CODECS) ffmpeg
	$(GO_TEST) ./tools/dist

test-examples:
	@$(NEED) $(CODECS) ffmpeg chromium
	$(GO_TEST) ./examples/...

# Other people's peers: see docs/interop.md. INTEROP_FLAGS='-run ORTP' picks some.
interop: build
	@$(NEED) ffmpeg ip gstreamer ortp chromium nginx
	@sh tools/interop/conda.sh mediamtx $(MEDIAMTX_VERSION) "$(MEDIAMTX)"
	@sh tools/interop/conda.sh ffmpeg $(WHIP_FFMPEG_VERSION) "$(WHIP_FFMPEG)"
	VTPEER="$(CURDIR)/bin/vtpeer" MEDIAMTX="$(MEDIAMTX)" WHIP_FFMPEG="$(WHIP_FFMPEG)" \
		$(GO_TEST) -tags interop,$(TAG_LIST) -count 1 -v $(INTEROP_FLAGS) ./tools/interop

# Every test in full, which takes too long for CI.
race:
	@$(NEED) $(CODECS) ffmpeg chromium firefox aiortc
	go test -p 1 -race -timeout 30m ./...

# A room's test for leaks, with more joins than `make test` has time for.
test-churn:
	@$(NEED) $(CODECS)
	go test -count 1 -run JoinsAndLeaves ./internal/stream/room -joins 1000

# See "What must keep working" in docs/development.md.
compat:
	@$(NEED) $(CODECS) ffmpeg
	sh tools/compat/api.sh check
	$(GO_TEST) ./cmd/vtpeer -run Release

pin: build
	@$(NEED) ffmpeg
	sh tools/compat/pin.sh "$(VERSION)"

lint: linter
	@$(NEED) $(CODECS) npm shellcheck aiortc flake8 mypy
	CGO_ENABLED=0 go build ./...
	$(GOLANGCI) run
	shellcheck .ci/run $$(find tools -name '*.sh')
	flake8 --max-line-length 100 internal tools
	cd internal/signaling/dial/testdata && mypy --python-executable "$${PYTHON:-/usr/bin/python3}" .
	cd web && npm ci --no-audit --no-fund && npm run lint

linter: $(GOLANGCI)

$(GOLANGCI):
	@echo "Installing golangci-lint $(GOLANGCI_VERSION) into .tools/"
	CGO_ENABLED=0 GOBIN="$(CURDIR)/$(@D)" go install -ldflags=-s github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_VERSION)

FUZZ_TIME ?= 20s
fuzz: build
	@grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z0-9]*' cmd interceptor internal receiver sender tools web | while IFS=': ' read -r file _ name; do \
		echo "$$name"; go test "./$$(dirname "$$file")" -run '^$$' -fuzz "^$$name$$" -fuzztime $(FUZZ_TIME) -fuzzminimizetime 1x || exit 1; \
	done

rig: build
	@$(NEED) ffmpeg chromium ip
	go build -o bin/rig ./tools/rig

# See docs/rig.md. It needs root, and takes about five hours; BENCH_FLAGS picks a part.
# DATA names a folder with a clip and traces.
bench: rig
	CGO_ENABLED=0 go build -o bin/vtpeer-pure ./cmd/vtpeer
	go build -o bin/bench ./tools/bench
	bin/bench -data "$(DATA)" $(BENCH_FLAGS)

screenshot: build
	@$(NEED) chromium
	SCREENSHOTS="$(CURDIR)/bin" go test ./web -count 1
	cp bin/call.jpg bin/room.jpg docs/

clean:
	rm -rf bin dist .tools web/node_modules
