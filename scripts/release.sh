#!/usr/bin/env bash
# Build the release archives and their checksums.
#
#     scripts/release.sh [VERSION [FOLDER]]     defaults: git describe, dist
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
version=${1:-$(git -C "$root" describe --tags --always --dirty)}
if [[ ! $version =~ ^[A-Za-z0-9][A-Za-z0-9.+-]*$ ]]; then
	echo "release.sh: a version has only letters, digits, dots, + and -, as in v1.2.0" >&2
	exit 2
fi
mkdir -p "${2:-$root/dist}"
out=$(cd "${2:-$root/dist}" && pwd)
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

archives=()
for platform in linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64; do
	name=lowcrest-$version-${platform/\//-}
	mkdir "$stage/$name"
	CGO_ENABLED=0 GOOS=${platform%/*} GOARCH=${platform#*/} \
		go -C "$root" build -trimpath -ldflags "-s -w -X main.release=$version" -o "$stage/$name/" ./cmd/lowcrest
	cp -R "$root/README.md" "$root/docs" "$root/examples" "$stage/$name"
	if [[ $platform == windows/* ]]; then
		archive=$name.zip
		(cd "$stage" && zip -qr "$archive" "$name")
	else
		archive=$name.tar.gz
		tar -C "$stage" -czf "$stage/$archive" "$name"
	fi
	mv "$stage/$archive" "$out"
	archives+=("$archive")
done

cd "$out"
if command -v sha256sum >/dev/null; then
	sha256sum "${archives[@]}"
else
	shasum -a 256 "${archives[@]}"
fi | tee SHA256SUMS
