package work

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"pgregory.net/rapid"

	"github.com/lowcrest/lowcrest/internal/testenv/property"
)

// gauge records the most tasks that ran at once.
type gauge struct {
	mu        sync.Mutex
	now, most int
}

func (g *gauge) during(task func()) {
	g.mu.Lock()
	g.now++
	g.most = max(g.most, g.now)
	g.mu.Unlock()
	task()
	g.mu.Lock()
	g.now--
	g.mu.Unlock()
}

func TestNestedMapsKeepOrderAndBounds(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		threads, most := rapid.IntRange(1, 6).Draw(t, "threads"), rapid.IntRange(1, 4).Draw(t, "most")
		rows, columns := rapid.IntRange(0, 8).Draw(t, "rows"), rapid.IntRange(0, 8).Draw(t, "columns")
		pool := NewPool(threads, nil)
		var outer, inner gauge
		table, err := MapAtMost(context.Background(), pool, rows, most, func(row int) (cells []int, err error) {
			outer.during(func() {
				cells, err = Map(context.Background(), pool, columns, func(column int) (int, error) {
					inner.during(runtime.Gosched)
					return 10*row + column, nil
				})
			})
			return cells, err
		})
		if err != nil || len(table) != rows || outer.most > most || inner.most > threads || len(pool.spare) != threads-1 {
			t.Fatalf("%d rows, %d and %d at once, %d threads spare, error %v", len(table), outer.most, inner.most, len(pool.spare), err)
		}
		for row, cells := range table {
			for column := range columns {
				if cells[column] != 10*row+column {
					t.Fatalf("row %d is %v", row, cells)
				}
			}
		}
	})
}

func TestMapUsesEveryThread(t *testing.T) {
	const threads = 5
	var together sync.WaitGroup
	together.Add(threads)
	// No task ends until all have begun.
	if _, err := Map(t.Context(), NewPool(threads, nil), threads, func(int) (int, error) {
		together.Done()
		together.Wait()
		return 0, nil
	}); err != nil {
		t.Fatal(err)
	}
}

func TestMapStopsAtTheFirstError(t *testing.T) {
	var ran atomic.Int64
	_, err := Map(t.Context(), NewPool(4, nil), 1000, func(i int) (int, error) {
		if ran.Add(1); i >= 7 {
			return 0, fmt.Errorf("task %d", i)
		}
		return i, nil
	})
	if err == nil || err.Error() != "task 7" || ran.Load() > 11 {
		t.Errorf("%d tasks ran, and the error is %v", ran.Load(), err)
	}
}

func TestMapStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	ran := 0
	_, err := Map(ctx, NewPool(1, nil), 1000, func(int) (int, error) { ran++; cancel(); return 0, nil })
	if !errors.Is(err, context.Canceled) || ran != 1 {
		t.Errorf("%d tasks ran, and the error is %v", ran, err)
	}
}

func TestNeighbouringSeedsShareNoStream(t *testing.T) {
	seen := map[uint64]bool{}
	for seed := range uint64(30) {
		for i := range 30 {
			seen[Seed(seed, i)] = true
			for j := range 30 {
				seen[Seed(seed, i, j)] = true
			}
		}
	}
	if len(seen) != 30*30*31 {
		t.Errorf("%d different seeds of %d", len(seen), 30*30*31)
	}
}
