package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/lowcrest/lowcrest/cmd/lowcrest/internal/cli"
)

// root is the checkout's top folder.
const root = "../.."

var (
	shellBlock   = regexp.MustCompile("(?s)(<!-- not run -->\\s*)?```(?:sh|bash)\n(.*?)```")
	shownCommand = regexp.MustCompile(`(?m)(?:^|[|(;&] *|^ +|=\S+ )lowcrest ([a-z]+)((?: +(?:'[^']*'|"[^"]*"|[^\s|<>#)&;]+))*)`)
	shownWord    = regexp.MustCompile(`'[^']*'|"[^"]*"|\S+`)
	redirection  = regexp.MustCompile(` [0-9]>`)
)

// checkShownCommands holds each lowcrest command in a script to the commands
// and flags that exist, without running it or opening its files.
func checkShownCommands(t *testing.T, where, script string) {
	t.Helper()
	for _, match := range shownCommand.FindAllStringSubmatch(redirection.ReplaceAllString(script, " >"), -1) {
		c, found := lowcrest().Find(match[1])
		if !found {
			t.Errorf("%s: %s: no such command", where, match[0])
			continue
		}
		f, _ := cli.NewFlagSet(c)
		for _, fl := range f.Flags {
			if fl.IsPath {
				fl.Read = func(string) (func(), error) { return func() {}, nil }
			}
		}
		var words []string
		for _, word := range shownWord.FindAllString(match[2], -1) {
			words = append(words, strings.Trim(word, `'"`))
		}
		args, err := f.Parse(words)
		if err == nil {
			err = cli.CheckArgs(c, args)
		}
		if err != nil && !f.WantHelp && !strings.Contains(match[2], "$") {
			t.Errorf("%s: %s: %v", where, match[0], err)
		}
	}
}

// scripts returns a page's shell blocks: all of them, and those that may be run.
func scripts(t *testing.T, page string) (all, runnable string) {
	t.Helper()
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	for _, block := range shellBlock.FindAllStringSubmatch(string(text), -1) {
		script := strings.NewReplacer("\\\n", " ", "go run ./cmd/lowcrest ", "lowcrest ", "./lowcrest ", "lowcrest ").Replace(block[2])
		if all += script; block[1] == "" {
			runnable += script
		}
	}
	return all, runnable
}

func TestCommandsInHelpAndTheManualExist(t *testing.T) {
	for _, c := range lowcrest().Commands {
		checkShownCommands(t, "help "+c.Name, strings.Join(c.Examples, "\n"))
	}
	for _, pattern := range []string{"*.md", "docs/*.md", "examples/*.md"} {
		pages, err := filepath.Glob(filepath.Join(root, pattern))
		if err != nil {
			t.Fatal(err)
		}
		for _, page := range pages {
			all, _ := scripts(t, page)
			checkShownCommands(t, page, all)
		}
	}
}
