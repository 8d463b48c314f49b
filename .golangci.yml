version: "2"

run:
  build-tags:
    - aom
    - interop
    - openh264

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - gocritic
    - gocyclo
    - intrange
    - lll
    - misspell
    - nilerr
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    gocritic:
      disabled-checks:
        - dupSubExpr # it misreads what cgo generates, and staticcheck has the same check
    gocyclo:
      min-complexity: 18
    lll:
      line-length: 120
  exclusions:
    presets:
      - std-error-handling

formatters:
  enable:
    - gofumpt
    - goimports

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
