# The targets install what they are missing, and say so first.

RUN_FLAGS ?= --link rate=3M,delay=25ms,queue=1s
GOLANGCI_VERSION := v2.15.0
GOLANGCI := .tools/$(GOLANGCI_VERSION)/golangci-lint
# Property tests draw the same cases each time. Give another seed to look further.
export RAPID_SEED ?= 1
NEED := sh tools/setup/need.sh

# These packages have goroutines. The others are state machines, or need the speed.
CONCURRENT := ./interceptor/... ./sender ./receiver ./cmd/... ./internal/call ./internal/signaling/dial ./internal/report/console ./internal/transport/udpport ./internal/signaling/whip ./internal/signaling/server ./internal/emulate/netem ./internal/mediaio/source ./internal/mediaio/record ./internal/mediaio/play

.PHONY: build dist run demo test race compat pin lint linter fuzz bench screenshot clean

build:
	@$(NEED) cc pkg-config vpx opus
	go build -o bin/vtpeer ./cmd/vtpeer

DIST ?= dist
DIST_FLAGS ?= -trimpath
dist:
	@$(NEED) cc pkg-config vpx opus
	@sh tools/dist/dist.sh "$(DIST)" $(DIST_FLAGS)

run: build
	bin/vtpeer serve $(RUN_FLAGS)

demo: build
	bin/vtpeer demo

# Two packages at a time at most, since some tests make calls in real time.
test:
	@$(NEED) cc pkg-config vpx opus ffmpeg chromium firefox aiortc
	go test -p 2 ./...
	go test -p 2 -race -short $(CONCURRENT)

# Every test in full, which takes too long for CI.
race:
	@$(NEED) cc pkg-config vpx opus ffmpeg chromium firefox aiortc
	go test -p 1 -race -timeout 30m ./...

# See "What must keep working" in docs/development.md.
compat:
	@$(NEED) cc pkg-config vpx opus ffmpeg
	sh tools/compat/api.sh check
	go test ./cmd/vtpeer -run Release

pin: build
	@$(NEED) ffmpeg
	sh tools/compat/pin.sh "$(VERSION)"

lint: linter
	@$(NEED) cc pkg-config vpx opus npm shellcheck aiortc flake8 mypy
	go vet ./...
	CGO_ENABLED=0 go build ./...
	$(GOLANGCI) run
	shellcheck .ci/run $$(find tools -name '*.sh')
	cd internal/signaling/dial/testdata && flake8 --max-line-length 100 && mypy --python-executable "$${PYTHON:-/usr/bin/python3}" .
	cd web && npm ci --no-audit --no-fund && npm run lint

linter: $(GOLANGCI)

$(GOLANGCI):
	@echo "Installing golangci-lint $(GOLANGCI_VERSION) into .tools/"
	CGO_ENABLED=0 GOBIN="$(CURDIR)/$(@D)" go install -ldflags=-s github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_VERSION)

FUZZ_TIME ?= 20s
fuzz: build
	@grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z0-9]*' cmd interceptor internal receiver | while IFS=': ' read -r file _ name; do \
		echo "$$name"; go test "./$$(dirname "$$file")" -run '^$$' -fuzz "^$$name$$" -fuzztime $(FUZZ_TIME) -fuzzminimizetime 1x || exit 1; \
	done

# See docs/benchmarks.md. It needs root, and takes about three hours; BENCH_FLAGS picks a part.
RIG ?= ../shared/rig
bench: build
	@$(NEED) ffmpeg chromium ip
	CGO_ENABLED=0 go build -o bin/vtpeer-pure ./cmd/vtpeer
	go build -o bin/bench ./tools/bench
	bin/bench -rig "$(RIG)" -vtpeer bin/vtpeer $(BENCH_FLAGS)

screenshot: build
	@$(NEED) chromium
	SCREENSHOTS="$(CURDIR)/bin" go test ./web -count 1
	cp bin/call.jpg docs/call.jpg

clean:
	rm -rf bin dist .tools web/node_modules
