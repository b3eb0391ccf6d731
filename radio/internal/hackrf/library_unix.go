//go:build !windows

package hackrf

import "github.com/ebitengine/purego"

func openLibrary(name string) (symbols, error) {
	library, err := purego.Dlopen(name, purego.RTLD_NOW|purego.RTLD_LOCAL)
	if err != nil {
		return nil, err
	}
	return func(name string) uintptr {
		address, _ := purego.Dlsym(library, name)
		return address
	}, nil
}
