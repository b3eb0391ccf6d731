#!/usr/bin/env bash
# Run "go install" on a git repository at any URL, since the module is not published at its own.
#
#     scripts/install.sh file:///path/to/lowcrest [REVISION]
#
# It needs no checkout and changes no git or Go setting. The program goes to GOBIN, or ~/go/bin.
set -euo pipefail

url=${1:?usage: install.sh GIT-URL [REVISION]}
module=github.com/lowcrest/lowcrest
GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0="url.$url.insteadOf" GIT_CONFIG_VALUE_0="https://$module" \
	GOPRIVATE=$module go install -trimpath "$module/cmd/lowcrest@${2:-HEAD}"
