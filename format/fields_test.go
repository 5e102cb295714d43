package format

import "testing"

func TestUnknownFieldsKeepTheirPlaces(t *testing.T) {
	const owner, followed, six, private = "\x02\x04\x01\x01\x00\x00", "\x0a\x00", "\x06\x01x", "\x80\x08\x01y"
	for _, c := range []struct{ fields, old, want string }{
		{owner, followed, owner},
		{"", owner + six + followed + private, six + private},
		{owner + followed, six + private, owner + six + followed + private},
		{followed, six, six + followed},
	} {
		if got := KeepUnknownFields(c.fields, c.old); got != c.want {
			t.Errorf("%q with those of %q: got %q, want %q", c.fields, c.old, got, c.want)
		}
	}
}
