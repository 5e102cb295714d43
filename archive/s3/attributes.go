package s3

import (
	"encoding/xml"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/job"
	"github.com/huffar/huffar/archive/internal/medium/remote"
	"github.com/huffar/huffar/internal/remedy"
)

const (
	tokenHeader      = "X-Amz-Meta-Huffar-Upload"
	encryptionHeader = "X-Amz-Server-Side-Encryption"
)

// isKept reports whether a replacement takes this header over from the old object.
func isKept(name string) bool {
	others := []string{"X-Amz-Storage-Class", "Content-Type", "Content-Disposition", "Content-Language", "Cache-Control"}
	return slices.Contains(others, name) || strings.HasPrefix(name, "X-Amz-Meta-") || isEncryption(name)
}

// isEncryption leaves out the headers of a customer's own key, which every request needs.
func isEncryption(name string) bool {
	return strings.HasPrefix(name, encryptionHeader) && !strings.Contains(name, "-Customer-")
}

// describesObject reports whether a header belongs only on the request that makes an
// object. Stores refuse some of these on the others.
func describesObject(name string) bool {
	prefixes := []string{"X-Amz-Acl", "X-Amz-Grant-", "X-Amz-Tagging", "X-Amz-Object-Lock-", "X-Amz-Website-", "Expires"}
	return isKept(name) || slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// describeLike returns the headers for the new object: the user's, and otherwise those
// of the old one. It warns of what a replacement can't keep.
func (u *upload) describeLike(old state) http.Header {
	given := u.client.objectHeader
	header := http.Header{}
	for name, values := range old.header {
		// The old key's ID would not go with another kind of encryption.
		if isKept(name) && (!isEncryption(name) || given.Get(encryptionHeader) == "") {
			header[name] = values
		}
	}
	maps.Copy(header, given)
	header.Set(tokenHeader, u.token)

	warn := func(lost string) {
		u.job.Warn(job.ErrorIn(u.name, remedy.Errorf("%s; %s can give the new object its own", lost, remedy.Header)))
	}
	switch {
	case !old.known && u.opts.Force && len(given) == 0:
		warn("the key may not read, so if this replaces an object, its storage class and encryption are not kept")
	case old.header == nil:
		return header
	case given.Get("X-Amz-Acl") == "" && u.isShared():
		warn("the old object's access control list lets others in, and is not kept")
	}
	if count := old.header.Get("X-Amz-Tagging-Count"); count != "" && count != "0" && given.Get("X-Amz-Tagging") == "" {
		warn("the old object's tags are not kept")
	}
	return header
}

// isShared reports whether the object's own list grants more than its owner's access.
func (u *upload) isShared() (shared bool) {
	// Many stores have no such lists, and many keys may not read them.
	_, _ = u.session.Do(&remote.Call{Method: http.MethodGet, Query: "acl=", Check: func(body []byte) error {
		var policy struct {
			Grants []struct{} `xml:"AccessControlList>Grant"`
		}
		shared = xml.Unmarshal(body, &policy) == nil && len(policy.Grants) > 1
		return nil
	}})
	return shared
}
