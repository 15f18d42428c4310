#!/bin/bash
# Runs the coding and protocol tests for arm64 and armv7 under qemu-user, which it needs.
# Arguments replace the list of packages, and may start with flags of go test.
set -euo pipefail
cd "$(dirname "$0")/.."

(($#)) || set -- ./encap/... ./pnt/... ./linkmgr/...
export CGO_ENABLED=0 GOARM=7
GOARCH=arm64 go test -exec qemu-aarch64 -timeout 1h "$@"
GOARCH=arm go test -exec qemu-arm -timeout 1h "$@"
