//go:build !unix

package main

// refuseSuspension has nothing to do where the terminal cannot suspend a program.
func refuseSuspension() {}
