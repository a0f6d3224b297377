/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>

#include "loft-topology.h"

#include "lib/vswitch-idl.h"
#include "ofproto/ofproto-provider.h"

void
loft_topology_init(struct loft_topology *topology)
{
    sset_init(&topology->bond_spares);
    simap_init(&topology->vlans);
}

void
loft_topology_destroy(struct loft_topology *topology)
{
    sset_destroy(&topology->bond_spares);
    simap_destroy(&topology->vlans);
}

/* Makes 'topology' that of 'cfg'. */
void
loft_topology_read(struct loft_topology *topology,
                   const struct ovsrec_bridge *cfg)
{
    sset_clear(&topology->bond_spares);
    simap_clear(&topology->vlans);
    for (size_t i = 0; i < cfg->n_ports; i++) {
        const struct ovsrec_port *port = cfg->ports[i];
        bool has_lacp = port->lacp && strcmp(port->lacp, "off") != 0;
        bool has_tag =
            port->tag && !nullable_string_is_equal(port->vlan_mode, "trunk");

        for (size_t j = 0; j < port->n_interfaces; j++) {
            const char *name = port->interfaces[j]->name;

            if (j && !has_lacp) {
                sset_add(&topology->bond_spares, name);
            }
            if (has_tag) {
                simap_put(&topology->vlans, name, *port->tag);
            }
        }
    }
}

/* Returns true if a spanning tree has the bridge discard what 'port' receives,
 * which is then a copy of what another port does. */
bool
loft_topology_is_blocked(const struct ofport *port)
{
    struct ofproto_port_stp_status stp = {0};
    struct ofproto_port_rstp_status rstp = {0};

    ofproto_port_get_stp_status(port->ofproto, port->ofp_port, &stp);
    ofproto_port_get_rstp_status(port->ofproto, port->ofp_port, &rstp);
    return (stp.enabled && !stp_forward_in_state(stp.state))
           || (rstp.enabled && !rstp_forward_in_state(rstp.state));
}
