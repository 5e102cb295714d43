package spec

import (
	"fmt"
	"strings"
	"testing"

	"github.com/huffar/huffar/spec/internal/reference"
)

// These archives are too large to keep among the vectors.
func TestBothReadersDrawTheLargeLimitsAtTheSameByte(t *testing.T) {
	for _, c := range []struct {
		name, rule string
		options    func(excess int) []option
	}{
		{"table", "C10", func(excess int) []option {
			return []option{before(footerFrame, frame{kind: 128, table: make([]byte, 1<<25+excess)})}
		}},
		{"payload", "C10", func(excess int) []option {
			return []option{before(footerFrame, frame{kind: 128, payload: make([]byte, 1<<26+excess)})}
		}},
		{"keys", "S5", func(excess int) []option {
			// The two counts take four bytes. A long argument makes up the rest.
			rest := 1<<20 - 4 - 82 - len(publicSlot(archiveKey, "-> x \n\n"))
			return []option{sealedWith(nil, publicSlot(archiveKey, "-> x "+strings.Repeat("a", rest+excess)+"\n\n"))}
		}},
		{"weight", "C18", func(excess int) []option {
			var records []*record
			for i := range 16 {
				records = append(records, empty(fmt.Sprintf("%x", i)).withFields(unknownField(1<<20-129+excess)))
				excess = 0
			}
			return []option{segment(records...)}
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			atLimit := newDraft(c.options(0)...).write()
			entries, violation := readByReference(atLimit)
			if violation != nil {
				t.Fatalf("at the limit, the reference reader finds %v", violation)
			}
			checkAccepted(t, atLimit, entries)

			beyond := newDraft(c.options(1)...).write()
			if _, violation := readByReference(beyond); violation == nil || violation.Rule != c.rule {
				t.Errorf("beyond the limit, the reference reader finds %v, want %s", violation, c.rule)
			}
			checkRejected(t, beyond, reference.Limit)
		})
	}
}
