// Package onearena lets the program run under a small "ulimit -v". It is imported for its effect.
//
// Loading libhackrf needs glibc, whose malloc reserves 64 MB of address space
// for each thread. Under a limit of 1 GB that leaves no room for the next
// thread's stack, and the process aborts. The setting that prevents it is read
// only at start-up, so the program starts itself again. This is a package of
// its own so that it does so before the slower packages are initialised.
package onearena
