package main

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/s3"
)

func TestEveryCommandWritesToABucketWhatItWritesToAFile(t *testing.T) {
	b := newSandbox(t).newBucket()
	b.write("d/a", prose(1, 5000))
	b.write("d/b", prose(2, 5000))
	b.write("new", "new")
	b.shell("mkdir local; huffar pack new").exits(0)
	for _, c := range [][2]string{
		{"a.hfr", "pack --parity 5 -o $AT/a.hfr d"},
		{"a.zip", "pack -o $AT/a.zip d"},
		{"u.hfr", "update $AT/u.hfr d"},
		{"u.hfr", "update $AT/u.hfr new"},
		{"u.hfr", "remove $AT/u.hfr d/a"},
		{"a.tar", "convert $AT/a.zip $AT/a.tar"},
		{"u.hfr", "convert -f $AT/u.hfr $AT/u.hfr -m huffman"},
		{"m.hfr", "merge -o $AT/m.hfr $AT/a.hfr new.hfr"},
		{"m.hfr", "merge -f --last-wins -o $AT/m.hfr $AT/m.hfr $AT/u.hfr"},
		{"r.hfr", "repair $AT/a.hfr -o $AT/r.hfr"},
		{"é +?#%=.hfr", "pack -o \"$AT/é +?#%=.hfr\" d"},
	} {
		b.shell("for AT in local $S3; do huffar " + c[1] + " --no-sync; done").exits(0)
		if b.get(c[0]) != b.read("local/"+c[0]) {
			t.Errorf("%s: the object differs from the file", c[1])
		}
	}
	whole := b.get("a.hfr")
	b.put("a.hfr", whole[:100]+"damage"+whole[106:])
	b.command("repair", b.address("a.hfr")).exits(0).says("repaired")
	if b.get("a.hfr") != whole {
		t.Error("the object is not repaired")
	}
	for _, name := range []string{"a.hfr", "a.zip", "a.tar", "é +?#%=.hfr"} {
		b.run("verify", b.address(name), "--against", ".")
	}
	b.shell("huffar extract $S3/a.hfr -C out; huffar inspect $S3/a.hfr; huffar list $S3/a.hfr").exits(0)
	b.wantSameTrees("d", "out/d")
}

func TestOneEntryOfAnObjectTakesTheRequestsOfAWebAddress(t *testing.T) {
	b := newMountSandbox(t).newBucket()
	b.write("d/a", prose(1, 1000))
	b.write("d/large", noise(1, 200_000))
	b.run("pack", "-o", b.address("a.hfr"), "d")
	web := b.sandbox.serve(b.get("a.hfr"))
	b.setFault(nil)
	if b.run("cat", b.address("a.hfr"), "d/a") != b.run("cat", web.URL+"/a.hfr"+signature, "d/a") || len(b.seen()) != int(web.requests.Load()) {
		t.Errorf("other bytes, or the calls %q against %d requests", b.seen(), web.requests.Load())
	}
	b.needs("fusermount3")
	b.shell("mkdir m; huffar mount --background $S3/a.hfr m; trap 'fusermount3 -u m' EXIT; cmp m/d/large d/large").exits(0)
}

func TestChainOfIncrementsLivesInABucket(t *testing.T) {
	b := newSandbox(t).newBucket()
	b.write("d/a", prose(1, 5000))
	b.shell(`huffar pack -o $S3/mon.hfr d; echo 1 >>d/a; huffar pack --base $S3/mon.hfr -o $S3/tue.hfr d
		echo 2 >>d/a; huffar pack --base $S3/tue.hfr -o wed.hfr d; huffar verify --chain $S3/ wed.hfr --against .`).exits(0)
	if got := b.shell("huffar diff $S3/tue.hfr").exits(1).stdout.String(); got != "replace d/a\n" {
		t.Errorf("the difference is %q", got)
	}
	b.shell("huffar pack -f --base $S3/tue.hfr -o $S3/mon.hfr d").exits(1).says(b.address("tue.hfr"), "would replace")
}

func TestEachFailureOfAStoreHasItsOwnMessage(t *testing.T) {
	b := newSandbox(t).newBucket()
	b.shell("echo 1 >f; huffar pack -o $S3/a.hfr f").exits(0)
	for _, c := range []struct {
		code         int
		script, says string
	}{
		{1, "huffar list $S3/b.hfr", "b.hfr: no such object"},
		{1, "huffar remove $S3/b.hfr f", "no such object"},
		{1, "huffar list s3://absent/a.hfr", "the bucket absent does not exist"},
		{1, "huffar list --no-sign-request $S3/a.hfr", "access denied"},
		{1, "AWS_SECRET_ACCESS_KEY=s3cr3t huffar pack -o $S3/b.hfr f", "SignatureDoesNotMatch"},
		{1, "AWS_ENDPOINT_URL=127.0.0.1:1 huffar list $S3/a.hfr", "must start with http"},
		{1, "huffar pack -o $S3/a.hfr f", "--force"},
		{2, "huffar pack -o $S3/ f", "names no object"},
		{2, "huffar list s3://user:s3cr3t@bucket/a.hfr", "s3://BUCKET/KEY"},
		{2, "huffar pack --part-size 4M -o $S3/b.hfr f", "5M"},
		{2, "huffar extract $S3/a.hfr -C $S3/d", "cannot extract"},
		{1, "huffar pack --part-size 1G --memory 200M -o $S3/b.hfr f", "MiB of memory"},
	} {
		if p := b.shell(c.script).exits(c.code).says(c.says); strings.Contains(p.stderr.String(), "s3cr3t") {
			t.Errorf("%s shows a secret: %s", c.script, &p.stderr)
		}
	}
	b.setFault(func(_ string, w http.ResponseWriter, r *http.Request, _ http.HandlerFunc) {
		w.Header().Set("Date", time.Now().Add(time.Hour).UTC().Format(http.TimeFormat))
		refuse(w, r, http.StatusForbidden, "RequestTimeTooSkewed")
	})
	b.shell("huffar list $S3/a.hfr").exits(1).says("clock is wrong")
	b.shell("huffar pack -o $S3/b.hfr f").exits(1).says("clock is wrong")
}

func TestLibraryTellsTheFailuresOfAStoreApart(t *testing.T) {
	b := newSandbox(t).newBucket()
	b.prefix = "public"
	b.write("f", "content")
	config := aws.Config{BaseEndpoint: &b.proxy, Credentials: credentials.NewStaticCredentialsProvider(adminKey, secretKey, "")}
	client, err := s3.NewClient(t.Context(), &s3.Options{Config: &config})
	b.check(err)
	dest, err := client.Destination(b.address("a.hfr"))
	b.check(err)
	for _, want := range []error{nil, fs.ErrExist} {
		if _, err := archive.PackTo(t.Context(), dest, []string{"f"}, &archive.PackOptions{Dir: b.dir}); !errors.Is(err, want) {
			t.Errorf("packing gives %v, want %v", err, want)
		}
	}
	if _, err := client.Open(t.Context(), b.address("b.hfr")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing object gives %v", err)
	}
	if _, err := client.Open(t.Context(), "s3://absent/a.hfr"); err == nil || errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing bucket gives %v", err)
	}
	anonymous, err := s3.NewClient(t.Context(), &s3.Options{Config: &config, Anonymous: true})
	b.check(err)
	if _, err := anonymous.Open(t.Context(), "s3://"+bucketName+"/ready"); !errors.Is(err, fs.ErrPermission) {
		t.Errorf("a refusal gives %v", err)
	}
	if got := b.shell("AWS_SECRET_ACCESS_KEY=wrong huffar cat --no-sign-request $S3/a.hfr f").exits(0).stdout.String(); got != "content" {
		t.Errorf("a public bucket gives %q", got)
	}
}

func TestCredentialsAreRenewedAndNeverShown(t *testing.T) {
	b := newSandbox(t).newBucket()
	b.write("f", "content")
	keysOf := func(id string) string {
		return fmt.Sprintf(`{"Version": 1, "AccessKeyId": %q, "SecretAccessKey": %q}`, id, secretKey)
	}
	b.write("config", "[profile p]\ncredential_process = cat keys\n")
	b.write("keys", keysOf("STALE"))
	b.setFault(func(_ string, w http.ResponseWriter, r *http.Request, store http.HandlerFunc) {
		if !strings.Contains(r.Header.Get("Authorization"), "STALE") {
			store(w, r)
			return
		}
		if r.Method == http.MethodPut {
			b.write("keys", keysOf(adminKey))
		}
		refuse(w, r, http.StatusBadRequest, "ExpiredToken")
	})
	const inProfile = "unset AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY; AWS_CONFIG_FILE=config AWS_PROFILE=p huffar "
	b.shell(inProfile + "list $S3/a.hfr").exits(1).says("ExpiredToken")
	b.shell(inProfile + "pack -o $S3/a.hfr f").exits(0)

	b.write("keys", keysOf(adminKey)+" and more")
	if p := b.shell(inProfile+"list $S3/a.hfr").exits(1).says("credential_process", "--no-sign-request"); strings.Contains(p.stderr.String(), secretKey) {
		t.Errorf("a secret is shown: %s", &p.stderr)
	}
}

func TestReplacementKeepsWhatDescribesAnObjectOrWarns(t *testing.T) {
	b := newSandbox(t).newBucket()
	b.write("small", "1")
	b.write("large", largeContent)
	b.setFault(func(op string, w http.ResponseWriter, r *http.Request, store http.HandlerFunc) {
		describes := r.Header.Get("X-Amz-Storage-Class") != ""
		if describes != (op == "put" || op == "create") {
			t.Errorf("%s has the headers %v", op, r.Header)
		}
		if describes && b.count("acl") > 0 && r.Header.Get("X-Amz-Server-Side-Encryption") != "AES256" {
			t.Errorf("%s drops the encryption", op)
		}
		if op == "acl" {
			fmt.Fprint(w, "<AccessControlPolicy><AccessControlList><Grant/><Grant/></AccessControlList></AccessControlPolicy>")
			return
		}
		w.Header().Set("X-Amz-Server-Side-Encryption", "AES256") // SeaweedFS would need a key for it
		r.Header.Del("X-Amz-Server-Side-Encryption")
		signAsAdmin(r)
		store(w, r)
	})
	b.shell("huffar pack --header 'x-amz-storage-class: STANDARD_IA' --header 'x-amz-meta-note: kept' -o $S3/a.hfr small").exits(0)
	b.shell("huffar update --part-size 5M $S3/a.hfr large").exits(0).says("warning", "access control list")
	b.shell("huffar pack -f -o $S3/a.hfr small").exits(0)
	header, _, err := askStore(http.MethodHead, b.direct("a.hfr"), nil)
	if err != nil || header.Get("X-Amz-Storage-Class") != "STANDARD_IA" || header.Get("X-Amz-Meta-Note") != "kept" {
		t.Errorf("the object has %v (%v)", header, err)
	}
}

func TestHeaderGoesToOneHostAndIsNeverShown(t *testing.T) {
	s := newSandbox(t)
	s.write("f", noise(1, 100_000))
	s.write("headers", "# a comment\r\nX-Token: s3cr3t-token\r\n")
	content := s.run("pack", "-o-", "f")
	elsewhere, _ := s.serveOddly(content, func(w http.ResponseWriter, r *http.Request, _ int64, good http.HandlerFunc) {
		if r.Header.Get("X-Token") != "" {
			t.Error("the header has followed a redirect to another server")
		}
		good(w, r)
	})
	var leaves atomic.Bool
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch token := r.Header.Get("X-Token"); {
		case token != "s3cr3t-token":
			http.Error(w, "bad token "+token, http.StatusForbidden)
		case r.URL.Path != "/moved":
			http.Redirect(w, r, "/moved", http.StatusFound)
		case leaves.Load():
			http.Redirect(w, r, elsewhere, http.StatusFound)
		default:
			http.ServeContent(w, r, "", time.Unix(1, 0), strings.NewReader(content))
		}
	}))
	defer front.Close()
	s.run("verify", "--header", "X-Token: s3cr3t-token", front.URL)
	leaves.Store(true)
	s.run("verify", "--header", "@headers", front.URL)

	for _, c := range []struct {
		code int
		says string
		args []string
	}{
		{1, "bad token", []string{"--header", "X-Token: s3cr3t-wrong"}},
		{2, "NAME: VALUE", []string{"--header", "s3cr3t"}},
		{2, "name", []string{"--header", "Bearer s3cr3t: 1"}},
		{2, "Range", []string{"--header", "range: s3cr3t"}},
		{2, "one host", []string{"--header", "X-Token: s3cr3t-token", elsewhere}},
		{2, "one host", []string{"--header=@headers", "s3://bucket/a.hfr"}},
	} {
		p := s.command(append([]string{"verify", front.URL}, c.args...)...).exits(c.code).says(c.says)
		if strings.Contains(p.stderr.String(), "s3cr3t") {
			t.Errorf("%q shows a secret: %s", c.args, &p.stderr)
		}
	}
}
