package console

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
)

// ErrNoTerminal is returned by AskSecrets in a process that has none.
var ErrNoTerminal = errors.New("there is no terminal")

// Interrupted is the error of a prompt that a signal has ended.
type Interrupted struct{ Signal syscall.Signal }

func (i *Interrupted) Error() string { return i.Signal.String() }

// AskSecrets reads a line for each prompt, without echo, from the process's terminal,
// so the standard streams may carry data. It stops after an empty answer. Processes
// that share the terminal take turns. However it ends, the terminal is as it was.
func (c *Console) AskSecrets(prompts ...string) ([]string, error) {
	c.mu.Lock() // messages and the bar wait
	defer c.mu.Unlock()
	c.eraseLocked()

	t, err := openTerminal()
	if err != nil {
		return nil, ErrNoTerminal
	}
	defer t.close()
	signals := make(chan os.Signal, 1)
	for _, s := range []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT} {
		if !signal.Ignored(s) {
			signal.Notify(signals, s)
		}
	}
	defer signal.Stop(signals)

	restore, err := t.hideInput(signals)
	if err != nil {
		return nil, err
	}
	defer restore()
	var answers []string
	for _, prompt := range prompts {
		answer, err := t.ask(prompt, signals)
		if err != nil {
			return nil, err
		}
		answers = append(answers, answer)
		if answer == "" {
			break
		}
	}
	return answers, nil
}

// terminal is the process's own, wherever its standard streams lead.
type terminal struct{ in, out *os.File }

func openTerminal() (*terminal, error) {
	in, err := os.OpenFile(terminalInput, os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	out, err := os.OpenFile(terminalOutput, os.O_WRONLY, 0)
	if err != nil {
		in.Close()
		return nil, err
	}
	return &terminal{in, out}, nil
}

func (t *terminal) close() {
	t.in.Close()
	t.out.Close()
}

// ask prints the prompt and reads a line. On a signal it abandons the read, since the process is ending.
func (t *terminal) ask(prompt string, signals <-chan os.Signal) (string, error) {
	if _, err := t.out.WriteString(prompt); err != nil {
		return "", err
	}
	defer t.out.WriteString("\n") //nolint:errcheck // it only replaces the newline that was not echoed
	var line string
	done := make(chan error, 1)
	go func() {
		var err error
		line, err = t.readLine()
		done <- err
	}()
	select {
	case s := <-signals:
		return "", &Interrupted{s.(syscall.Signal)}
	case err := <-done:
		if err != nil {
			return "", fmt.Errorf("no answer was typed: %w", err)
		}
		return line, nil
	}
}
