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

# measure prints the CPU time and the peak memory of a command. Its input is random bytes, or the signal that
# the words before a | make of them. LENGTH stands for the signal's, and sets the number of bytes.
measure() {
	local line=${2//LENGTH/$1s} bytes=$(($1 * 540000)) source=() command
	[[ $line != *'|'* ]] || read -ra source <<<"${line%|*}"
	read -ra command <<<"${line#*|}"
	head -c $bytes /dev/urandom >payload
	# An eager collector keeps garbage, which may double the heap, from passing for growth.
	if ((${#source[@]})); then ./lowcrest "${source[@]}" -o - --quiet; else cat; fi <payload |
		env GOGC=10 time -f '%U %S %M' -o used ./lowcrest "${command[@]}" --quiet >/dev/null
	cat used
}

status=0
printf '%8s %8s %6s %8s %8s  %s\n' 's, 1x' 's, 10x' ratio 'MB, 1x' 'MB, 10x' command
while read -r line; do
	short=$(measure "$seconds" "$line")
	long=$(measure $((10 * seconds)) "$line")
	awk -v command="${line#*| }" '{
		ratio = ($4 + $5) / ($1 + $2 + 0.01) # each time is cut to hundredths
		printf "%8.2f %8.2f %6.1f %8.1f %8.1f  %s\n", $1 + $2, $4 + $5, ratio, $3 / 1024, $6 / 1024, command
		exit ratio > 13 || $6 > $3 + 8192
	}' <<<"$short $long" || status=1
done <<'END'
tx - -o -
tx - -o - --rate 15.36M --format cs8
tx - -o - --redundancy 20%
tx - -o - --peak fit --pa rapp:3
tx - -o - --rb-count 6 --hopping-type 1 --srs
tx - | play - --in-rate 30.72M -o - --rate 10M
tx - --peak none | play - --in-rate 30.72M -o - --peak clip --evm-budget 8
tx - | channel - --rate 30.72M -o - --snr 15 --clock-ppm 20 --fading epa
tx - | rx - --rate 30.72M -o -
tx - --redundancy 20% | rx - --rate 30.72M -o - --live --mcs auto
tx --channel pucch --duration LENGTH | rx - --rate 30.72M --channel pucch
tx --channel prach --duration LENGTH | rx - --rate 30.72M --channel prach
tx - | check - --rate 30.72M --bandwidth 5 --mcs 10 --pa rapp:3 --obo 4
tx --signal two-tone --rate 1M --duration LENGTH --format text | play - --in-rate 1M --format text -o -
END
((status == 0)) && echo passed || echo FAILED
exit $status
