package srrp

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"

	"github.com/shared-tld/stld/reserve"
)

var entrySyntax = regexp.MustCompile(`^ns([1-9]\d{0,3})-(?:name|address)$`)

// entry returns the two attributes of a name server entry.
func entry(number int) (name, address attribute) {
	return attribute(fmt.Sprintf("ns%d-name", number)), attribute(fmt.Sprintf("ns%d-address", number))
}

// readEntries reads the name server entries in the order of their numbers, across any gaps.
func (c *call) readEntries() *reply {
	if c.command == "CREATE DOMAIN" && c.has(clusterID) {
		return nil // the cluster wins
	}
	var numbers []int
	for _, p := range c.pairs {
		if parts := entrySyntax.FindStringSubmatch(string(p.attribute)); parts != nil {
			number, _ := strconv.Atoi(parts[1]) // it has at most four digits
			numbers = append(numbers, number)
		}
	}
	slices.Sort(numbers)
	for _, number := range slices.Compact(numbers) {
		if refusal := c.readEntry(entry(number)); refusal != nil {
			return refusal
		}
	}
	return nil
}

func (c *call) readEntry(name, address attribute) *reply {
	if c.value(name) == "" && c.value(address) == "" {
		return nil
	} else if c.value(name) == "" {
		return refuse(missingAttribute, "%s needs %s", address, name)
	}
	host, refusal := parseName(pair{name, c.value(name)})
	if c.hosts = append(c.hosts, host); refusal != nil || c.value(address) == "" {
		return refusal
	}
	addr, err := netip.ParseAddr(c.value(address))
	if err != nil {
		return refuse(badValue, "%s is not an IP address", address)
	}
	// An entry shows one address, so writing back what was read must not drop the others.
	c.glue = append(c.glue, reserve.Glue{Host: host, Addresses: []netip.Addr{addr}, Partial: true})
	return nil
}

func (c *call) createCluster() *reply {
	result, refusal := c.submit(reserve.SetCluster{Hosts: c.hosts, Glue: c.glue})
	if refusal != nil {
		return refusal
	}
	return success().with(clusterID, fmt.Sprint(result.Cluster.ID))
}

func (c *call) setNameServers() *reply {
	return c.do(reserve.SetCluster{ID: c.cluster, Hosts: c.hosts, Glue: c.glue})
}

func (c *call) deleteCluster() *reply { return c.do(reserve.DeleteCluster{ID: c.cluster}) }

func (c *call) queryCluster() *reply {
	return c.read(func(view *reserve.View) *reply {
		cluster := view.Cluster(c.cluster)
		if cluster == nil {
			return refuse(noCluster, "there is no cluster %d", c.cluster)
		} else if cluster.Holder != c.registrar {
			return refuse(accessDenied, "cluster %d belongs to another registrar", c.cluster)
		}
		r := success()
		for i, host := range cluster.Hosts {
			name, address := entry(i + 1)
			if addresses := view.Addresses(host, c.registrar); len(addresses) > 0 {
				r.with(address, slices.MinFunc(addresses, netip.Addr.Compare).String())
			}
			r.with(name, host.String())
		}
		return r
	})
}
