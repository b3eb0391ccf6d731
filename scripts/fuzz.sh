#!/usr/bin/env bash
# Run every fuzzer in turn. A find is saved under its package's testdata; commit it with the fix.
#
#     scripts/fuzz.sh [TIME]     for each fuzzer, or a count such as 1000x; default 30s
set -euo pipefail
cd "$(dirname "$0")/.."

status=0
while IFS=: read -r file declaration; do
	fuzzer=${declaration#func }
	echo "$(dirname "$file") $fuzzer"
	log=$(go test -short -vet=off -run '^$' -fuzz "^$fuzzer\$" -fuzztime "${1:-30s}" -fuzzminimizetime 20x "./$(dirname "$file")" 2>&1) ||
		status=1
	# Of the progress lines, the last is enough.
	grep '^fuzz: elapsed.*execs' <<<"$log" | tail -n 1 || true
	grep -v -e '^fuzz: elapsed' -e '^PASS$' <<<"$log"
done < <(git grep --untracked -oE '^func Fuzz[A-Za-z0-9_]*' -- '*_test.go')
exit $status
