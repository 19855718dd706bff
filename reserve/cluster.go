package reserve

import (
	"iter"
	"slices"

	"github.com/shared-tld/stld/internal/codec"
)

// Cluster is a list of name servers that one registrar's names can share.
// A name's own list shows as a cluster too, and is stored as one once another name joins it.
type Cluster struct {
	ID     ID          `cbor:"1,keyasint" json:"id"`
	Holder RegistrarID `cbor:"2,keyasint" json:"registrar"`
	Hosts  []Name      `cbor:"3,keyasint" json:"hosts"`
}

func clusterKey(id ID) key { return clusterTable.key().id(id) }

// Cluster returns a stored cluster, or a name's own list.
func (v *View) Cluster(id ID) *Cluster {
	if d := v.ownerOfList(id); d != nil {
		return &Cluster{ID: id, Holder: d.Holder, Hosts: d.NS}
	}
	return get[Cluster](v, clusterKey(id))
}

// Clusters yields the stored clusters.
func (v *View) Clusters() iter.Seq[*Cluster] {
	return each[Cluster](v, clusterTable.key(), clusterTable.key())
}

// ownerOfList returns the name that has the list to itself.
func (v *View) ownerOfList(id ID) *Domain {
	if k := key(v.state.Get(idIndex.key().id(id))); k != nil && k.table() == domainTable {
		if d := get[Domain](v, k); d != nil && !d.Shared && d.Cluster() == id && d.Phase != Reserved {
			return d
		}
	}
	return nil
}

func (k *Cluster) indexKeys() []key {
	if k == nil {
		return nil
	}
	var keys []key
	for _, host := range k.Hosts {
		keys = append(keys, useKey(host, byCluster).registrar(k.Holder).id(k.ID))
	}
	return keys
}

func (c *change) putCluster(cluster *Cluster) {
	k := clusterKey(cluster.ID)
	c.draft.reindex(k, get[Cluster](c.View, k).indexKeys(), cluster.indexKeys())
	c.draft.put(k, codec.Encode(cluster))
}

// ownCluster returns the holder's cluster, and stores it if it was a name's own list.
func (c *change) ownCluster(id ID, holder RegistrarID) (*Cluster, *Refusal) {
	cluster := c.Cluster(id)
	if cluster == nil {
		return nil, refuse(NoSuchCluster, "there is no cluster %d", id)
	}
	owner := c.current(c.ownerOfList(id))
	if cluster.Holder != holder {
		return nil, refuse(NotHolder, "cluster %d belongs to another registrar", id)
	}
	if owner != nil {
		old := *owner
		owner.List, owner.Shared = id, true
		c.storeDomain(owner.Name, &old, owner)
		c.putCluster(cluster)
	}
	return cluster, nil
}

// members returns the keys of the names that use a stored cluster.
func (v *View) members(id ID) []key { return v.indexed(memberIndex.key().id(id)) }

func (c *change) join(d *Domain, id ID) *Refusal {
	cluster, refusal := c.ownCluster(id, d.Holder)
	if refusal == nil {
		d.List, d.Shared, d.NS = id, true, slices.Clone(cluster.Hosts)
	}
	return refusal
}

func (c *change) copyCluster(d *Domain, gainer RegistrarID, made *copies) ID {
	if made.clusters[d.List] == 0 {
		if made.clusters == nil {
			made.clusters = map[ID]ID{}
		}
		made.clusters[d.List] = c.newID()
		c.putCluster(&Cluster{ID: made.clusters[d.List], Holder: gainer, Hosts: d.NS})
	}
	return made.clusters[d.List]
}

// SetCluster replaces the name servers of a cluster and of every name that uses it
// or, with no ID, makes a new one. It refuses with [NoSuchCluster], [NotHolder],
// [BadHostCount], [AlreadySet], as [Modify] does for the hosts, and with [Locked] if any of those names is.
// A pending transfer is no obstacle, or any registrar could freeze another's cluster by asking for one name.
type SetCluster struct {
	ID    ID
	Hosts []Name
	Glue  []Glue
}

func (op SetCluster) apply(c *change) *Refusal {
	cluster, refusal := &Cluster{Holder: c.by}, c.registrarOnly()
	if op.ID == 0 {
		cluster.ID = c.newID()
	} else {
		cluster, refusal = c.ownCluster(op.ID, c.by)
	}
	if refusal := firstOf(refusal, c.checkHostCount(op.Hosts)); refusal != nil {
		return refusal
	}
	before := cluster.Hosts
	if cluster.Hosts, refusal = editSet(nil, false, nil, op.Hosts, Name.Compare, Name.String); refusal != nil {
		return refusal
	}
	if refusal := firstOf(c.setGlue(c.by, op.Glue, Name{}), c.useHosts(c.by, op.Hosts, before, false)); refusal != nil {
		return refusal
	}
	c.putCluster(cluster)
	if c.result().Cluster = cluster; slices.Equal(before, cluster.Hosts) {
		return nil
	}
	for _, member := range c.members(cluster.ID) {
		d := get[Domain](c.View, member)
		if d == nil {
			continue
		}
		d.NS = cluster.Hosts
		if d.Status.Has(noUpdate) {
			return c.forbids(d.Name.String(), d.Status, noUpdate)
		}
		if refusal := c.checkGlue(d, before); refusal != nil {
			return refusal
		}
		c.updated(&d.Stamps)
		c.putDomain(d, "change cluster")
	}
	return nil
}

// DeleteCluster removes a cluster that no delegated name uses. Names that are on hold or being
// deleted lose their name servers. It refuses with [NoSuchCluster], [NotHolder], [InUse] or [Locked].
type DeleteCluster struct{ ID ID }

func (op DeleteCluster) apply(c *change) *Refusal {
	cluster, refusal := c.ownCluster(op.ID, c.by)
	if refusal != nil {
		return refusal
	}
	for _, member := range c.members(op.ID) {
		d := get[Domain](c.View, member)
		if d == nil {
			continue
		}
		if d.IsDelegated() {
			return refuse(InUse, "cluster %d serves %s", op.ID, d.Name)
		}
		if refusal := c.forbids(d.Name.String(), d.Status, noUpdate); refusal != nil {
			return refusal
		}
		d.List, d.Shared, d.NS = c.newID(), false, nil
		c.updated(&d.Stamps)
		c.putDomain(d, "delete cluster")
	}
	c.draft.reindex(nil, cluster.indexKeys(), nil)
	c.draft.delete(clusterKey(op.ID))
	return nil
}
