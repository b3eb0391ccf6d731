package main

import (
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestHelpBeginsWithExamplesAndFitsTwoScreens(t *testing.T) {
	const mostLines = 72
	for _, name := range append(commandNames(), "--help") {
		text := invoke(t, name, "--help").want(statusDone).stdout
		if !strings.HasPrefix(text, "Examples:\n  ") {
			t.Errorf("help for %s does not begin with examples", name)
		}
		lines := strings.Split(text, "\n")
		if len(lines) > mostLines {
			t.Errorf("help for %s has %d lines, over %d: mark some flags advanced", name, len(lines), mostLines)
		}
		for _, line := range lines {
			if utf8.RuneCountInString(line) > helpWidth {
				t.Errorf("help for %s has a line over %d columns:\n%s", name, helpWidth, line)
			}
		}
	}
}

func TestHelpNamesEveryFlag(t *testing.T) {
	for _, c := range commands() {
		short, full := invoke(t, "help", c.name).stdout, invoke(t, "help", c.name, "--all").stdout
		f, _ := newFlagSet(c)
		for _, fl := range f.flags {
			named := regexp.MustCompile(`--` + fl.name + `\s`)
			described := strings.Contains(strings.Join(strings.Fields(full), " "), fl.usage)
			if fl.name != "help" && (!named.MatchString(short) || !described) {
				t.Errorf("help for %s leaves out --%s", c.name, fl.name)
			}
		}
	}
}
