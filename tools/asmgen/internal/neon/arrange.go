package neon

import (
	"cmp"
	"slices"
)

// bank is the numbers of the registers of one kind that a kernel may use.
type bank []int

var (
	// Go's linker uses R16 and R17, Apple reserves R18, the assembler R27, and R28 holds the goroutine.
	generals = &bank{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 19, 20, 21, 22, 23, 24, 25, 26}
	vectors  = &bank{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31}
)

// register is a virtual register.
type register struct {
	bank   *bank
	list   []*register // those that must have consecutive numbers, this among them
	copyOf *register   // whose number would save a move

	number      int
	first, last int // its life: instruction i reads at 2i and writes at 2i+1
}

type instruction struct {
	reads, writes []*register
	load, store   bool
	label, target string
	latency       int           // in issue slots, about as on a Cortex-A53
	text          func() string // once the registers have numbers
}

func emit(in *instruction) *instruction {
	current.body = append(current.body, in)
	return in
}

// arrange orders code and numbers its registers. Looking further ahead hides more
// latency and takes more registers, so it goes as far as they allow. It returns nil if they never suffice.
func arrange(code []*instruction) []*instruction {
	for lookAhead := 48; lookAhead > 0; lookAhead-- {
		if ordered := schedule(code, lookAhead); allocate(ordered) {
			return ordered
		}
	}
	return nil
}

// schedule always issues the first instruction whose operands are ready, or else the one that waits least.
func schedule(code []*instruction, lookAhead int) (ordered []*instruction) {
	waiting, ready, now := slices.Clone(code), map[*register]int{}, 0
	for len(waiting) > 0 {
		best, bestStart := -1, 0
		for i, in := range waiting[:min(lookAhead, len(waiting))] {
			if slices.ContainsFunc(waiting[:i], in.follows) {
				continue
			}
			start := now
			for _, r := range in.reads {
				start = max(start, ready[r])
			}
			if best < 0 || start < bestStart {
				best, bestStart = i, start
			}
		}
		in := waiting[best]
		for _, r := range in.writes {
			if ready[r] = bestStart + in.latency; r == order || r.bank == generals && slices.Contains(in.reads, r) {
				ready[r] = bestStart + 1 // a pointer moves without waiting for its data
			}
		}
		ordered, waiting, now = append(ordered, in), slices.Delete(waiting, best, best+1), bestStart+1
	}
	return ordered
}

// follows reports whether in must stay after earlier.
func (in *instruction) follows(earlier *instruction) bool {
	share := func(a, b []*register) bool {
		return slices.ContainsFunc(a, func(r *register) bool { return slices.Contains(b, r) })
	}
	return in.label+in.target+earlier.label+earlier.target != "" || in.store && (earlier.load || earlier.store) ||
		share(in.reads, earlier.writes) || share(in.writes, earlier.writes) || share(in.writes, earlier.reads)
}

// lives returns the registers of code in order of birth. One that enters a loop lives to the loop's end.
func lives(code []*instruction) (all []*register) {
	labels, seen := map[string]int{}, map[*register]bool{order: true}
	for i, in := range code {
		for n, r := range slices.Concat(in.reads, in.writes) {
			if r.last = 2 * i; n >= len(in.reads) {
				r.last++
			}
			if !seen[r] {
				all, seen[r], r.first, r.number = append(all, r), true, r.last, -1
			}
		}
		if in.label != "" {
			labels[in.label] = 2 * i
		}
		if start, loops := labels[in.target]; loops {
			for _, r := range all {
				if r.first < start && r.last > start {
					r.last = 2*i + 1
				}
			}
		}
	}
	return all
}

// allocate numbers the registers, lists first since they are the hardest to place. It reports whether all fit.
func allocate(code []*instruction) bool {
	all := lives(code)
	slices.SortStableFunc(all, func(a, b *register) int { return cmp.Compare(len(b.list), len(a.list)) })
	var placed []*register
	for _, r := range all {
		if r.number >= 0 {
			continue
		}
		list, numbers := r.list, *r.bank
		if list == nil {
			list = []*register{r}
		}
		if numbers = numbers[:len(numbers)+1-len(list)]; r.list == nil && r.copyOf != nil && r.copyOf.number >= 0 {
			numbers = append(bank{r.copyOf.number}, numbers...)
		}
		at := slices.IndexFunc(numbers, func(number int) bool { return fits(list, number, placed) })
		if at < 0 {
			return false
		}
		for i, member := range list {
			member.number = numbers[at] + i
		}
		placed = append(placed, list...)
	}
	return true
}

// fits reports whether list can take the numbers from first on.
func fits(list []*register, first int, placed []*register) bool {
	for i, r := range list {
		for _, other := range placed {
			if other.number == first+i && other.bank == r.bank && other.first <= r.last && r.first <= other.last {
				return false
			}
		}
	}
	return true
}
