#!/usr/bin/env bash
# Run every fuzzer in turn. A find is saved under its package's testdata; commit it with the fix.
#
#     scripts/fuzz.sh [TIME]     for each fuzzer, or a count such as 1000x; default 30s
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
module=$(go list -m)

status=0 built=
while IFS=: read -r file declaration; do
	folder=$(dirname "$file") fuzzer=${declaration#func }
	echo "$folder $fuzzer"
	if [[ $folder != "$built" ]]; then
		# Only this module is instrumented: go test -fuzz would compile every dependency again.
		go test -c -vet=off -gcflags "$module/...=-d=libfuzzer" -ldflags -w -o "$scratch/test" "./$folder"
		built=$folder
	fi
	log=$(cd "$folder" && "$scratch/test" -test.short -test.run '^$' -test.fuzz "^$fuzzer\$" -test.fuzztime "${1:-30s}" \
		-test.fuzzminimizetime 20x -test.fuzzcachedir "$(go env GOCACHE)/fuzz/$module/$folder" 2>&1) || status=1
	# Of the progress lines, the last is enough.
	grep '^fuzz: elapsed.*execs' <<<"$log" | tail -n 1 || true
	grep -v -e '^fuzz: elapsed' -e '^PASS$' <<<"$log" || true
done < <(git grep --untracked -oE '^func Fuzz[A-Za-z0-9_]*' -- '*_test.go')
exit $status
