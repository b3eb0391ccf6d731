#!/usr/bin/env bash
# Send a long payload through tx | channel | rx with noise and carrier and clock error.
# It passes if every byte comes back and no process grows after its first fifth. Linux only.
#
#     scripts/soak.sh [SECONDS]     of signal; default 600, which is 4.3 times 2^32 samples
set -euo pipefail

seconds=${1:-600}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
go -C "$(dirname "$0")/.." build -o "$work/lowcrest" ./cmd/lowcrest
cd "$work"

# The default signal carries 540 payload bytes a millisecond. Counting makes every block differ.
payload() { head -c $((seconds * 540000)) <(seq 1 999999999999); }

# watched runs a command of lowcrest, and logs its peak resident size, in kB, every second.
watched() {
	./lowcrest "$@" <&0 2>"$1.log" &
	local pid=$!
	exec >/dev/null </dev/null # only the command itself holds the pipes open
	while grep -sh VmHWM "/proc/$pid/status" >>"$1.memory"; do sleep 1; done
	wait $pid
}

status=0
payload | watched tx - -o - |
	watched channel - --rate 30.72M -o - --snr 15 --cfo 21k --clock-ppm 20 |
	watched rx - --rate 30.72M -o - | cmp - <(payload) || status=1

for command in tx channel rx; do
	cat "$command.log"
	awk -v name="$command" '
		{ mb[NR] = $2 / 1024 }
		END {
			early = mb[int(NR / 5) + 1]
			printf "%s: at most %.1f MB after a fifth of the run, %.1f MB at its end\n\n", name, early, mb[NR]
			exit NR == 0 || mb[NR] > early + 8
		}' "$command.memory" || status=1
done
((status == 0)) && echo "passed: $seconds s of signal in $SECONDS s" || echo FAILED
exit $status
