#!/usr/bin/env bash
# Run each streaming command on a signal, and on one ten times as long. It passes if the longer
# takes at most 13 times the CPU time and at most 8 MB more memory. It needs GNU time.
#
#     scripts/scaling.sh [SECONDS]     of the shorter signal; default 1
set -euo pipefail

seconds=${1:-1}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go -C "$(dirname "$0")/.." build -o "$work/lowcrest" ./cmd/lowcrest
cd "$work"

# measure prints the CPU time and the peak memory of one command over a length of signal.
measure() {
	local length=$1
	shift
	head -c $((length * 540000)) /dev/urandom |
		if [[ $1 == tx ]]; then cat; else ./lowcrest tx - -o - --quiet; fi |
		env time -f '%U %S %M' -o used ./lowcrest "$@" --quiet >/dev/null
	cat used
}

status=0
printf '%-8s %8s %8s %6s %8s %8s  %s\n' command 's, 1x' 's, 10x' ratio 'MB, 1x' 'MB, 10x' flags
while read -ra words; do
	short=$(measure "$seconds" "${words[@]}")
	long=$(measure $((10 * seconds)) "${words[@]}")
	awk -v name="${words[0]}" -v flags="${words[*]:1}" '{
		ratio = ($4 + $5) / ($1 + $2 + 0.005)
		printf "%-8s %8.2f %8.2f %6.1f %8.1f %8.1f  %s\n", name, $1 + $2, $4 + $5, ratio, $3 / 1024, $6 / 1024, flags
		exit ratio > 13 || $6 > $3 + 8192
	}' <<<"$short $long" || status=1
done <<'END'
tx - -o -
tx - -o - --redundancy 20%
tx - -o - --peak fit --pa rapp:3
play - --in-rate 30.72M -o - --rate 10M
channel - --rate 30.72M -o - --snr 15 --clock-ppm 20 --fading epa
rx - --rate 30.72M -o -
check - --rate 30.72M --bandwidth 5 --pa rapp:3 --obo 4
END
((status == 0)) && echo passed || echo FAILED
exit $status
