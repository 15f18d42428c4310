#!/bin/bash
# Builds static binaries, and deb and rpm packages of them, in dist/.
set -euo pipefail
cd "$(dirname "$0")/.."

nfpm_version=v2.48.0
dist=${DIST:-dist}
if [[ -z ${VERSION:-} ]]; then
	# Between tags, the number of commits makes each build an upgrade of the last.
	VERSION=$(git describe --tags --exact-match 2>/dev/null || echo "0.1.$(git rev-list --count HEAD 2>/dev/null || echo 0)")
fi
export VERSION=${VERSION#v}
export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
export MAINTAINER=${MAINTAINER:-The spacegw developers}
export CGO_ENABLED=0

STAGE=$(mktemp -d)
export STAGE
trap 'rm -rf "$STAGE"' EXIT
mkdir -p "$dist" "$STAGE/man"
flags=(-trimpath -ldflags "-s -w -X spacegw/internal/version.release=$VERSION")

go build "${flags[@]}" -tags manual -o "$STAGE/generator" ./cmd/spacegw
"$STAGE/generator" manual "$STAGE/man" docs/reference/configuration.md
gzip -9n "$STAGE"/man/*
for shell in bash zsh fish; do
	"$STAGE/generator" completion $shell >"$STAGE/completion.$shell"
done

for arch in ${ARCHES:-amd64 arm64 armv7}; do
	export BINARY=$dist/spacegw-$VERSION-linux-$arch NFPM_ARCH=${arch/armv7/arm7}
	GOOS=linux GOARCH=${arch/armv7/arm} GOARM=7 go build "${flags[@]}" -o "$BINARY" ./cmd/spacegw
	for format in deb rpm; do
		go run github.com/goreleaser/nfpm/v2/cmd/nfpm@$nfpm_version package -f packaging/nfpm.yaml -p $format -t "$dist"
	done
done
