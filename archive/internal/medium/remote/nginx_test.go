package remote

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const nginxConfig = `
daemon off; master_process off; pid pid; events {}
http {
	access_log log;
	client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
	limit_req_zone $binary_remote_addr zone=rate:1m rate=100r/s;
	server { listen %s; root .; limit_req zone=rate; }
}`

func TestNginxWithARateLimitAndARestart(t *testing.T) {
	if _, err := exec.LookPath("nginx"); err != nil {
		t.Skip(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	dir, address := t.TempDir(), listener.Addr().String()
	listener.Close()
	for name, data := range map[string][]byte{"a": content, "conf": fmt.Appendf(nil, nginxConfig, address)} {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	// Nothing waits for it to listen, so the first requests find it down.
	start := func() (stop func()) {
		nginx := exec.Command("nginx", "-p", dir, "-c", "conf", "-e", "errors")
		if err := nginx.Start(); err != nil {
			t.Fatal(err)
		}
		return func() { _, _ = nginx.Process.Kill(), nginx.Wait() }
	}
	stop := start()
	defer func() { stop() }()

	p := hasty
	p.outage, p.firstOutage = 30*time.Second, 30*time.Second
	f, err := open(t.Context(), "http://"+address+"/a", nil, p)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	for limited := false; !limited; {
		if err := readInParallel(f, 8, 2); err != nil {
			t.Fatal(err)
		}
		log, _ := os.ReadFile(filepath.Join(dir, "log"))
		limited = strings.Contains(string(log), " 503 ")
	}
	stop()
	stop = start()
	if got, err := io.ReadAll(f.Sequential()); err != nil || !bytes.Equal(got, content) {
		t.Errorf("after the restart: %d bytes, %v", len(got), err)
	}
}
