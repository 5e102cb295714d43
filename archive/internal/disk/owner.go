package disk

import (
	"os/user"
	"strconv"
	"sync"

	"github.com/huffar/huffar/format"
)

// Owners caches lookups in the system's user and group databases. The
// zero value is ready, and safe for concurrent use.
type Owners struct {
	described sync.Map // by UID and GID
	resolved  sync.Map // by Owner
}

// Describe returns the owner with these numbers, and the names that they have here.
func (o *Owners) Describe(uid, gid uint32) *format.Owner {
	key := [2]uint32{uid, gid}
	if owner, ok := o.described.Load(key); ok {
		return owner.(*format.Owner)
	}
	owner := &format.Owner{UID: uid, GID: gid}
	if u, err := user.LookupId(strconv.FormatUint(uint64(uid), 10)); err == nil {
		owner.User = u.Username
	}
	if g, err := user.LookupGroupId(strconv.FormatUint(uint64(gid), 10)); err == nil {
		owner.Group = g.Name
	}
	o.described.Store(key, owner)
	return owner
}

// Resolve returns the IDs that owner has here. It prefers names to numbers, which differ from one machine to the next.
func (o *Owners) Resolve(owner format.Owner) (uid, gid uint32) {
	ids, ok := o.resolved.Load(owner)
	if !ok {
		uid = owner.UID
		gid = owner.GID
		if u, err := user.Lookup(owner.User); owner.User != "" && err == nil {
			uid = parseID(u.Uid, uid)
		}
		if g, err := user.LookupGroup(owner.Group); owner.Group != "" && err == nil {
			gid = parseID(g.Gid, gid)
		}
		ids, _ = o.resolved.LoadOrStore(owner, [2]uint32{uid, gid})
	}
	return ids.([2]uint32)[0], ids.([2]uint32)[1]
}

func parseID(s string, otherwise uint32) uint32 {
	if id, err := strconv.ParseUint(s, 10, 32); err == nil {
		return uint32(id)
	}
	return otherwise
}
