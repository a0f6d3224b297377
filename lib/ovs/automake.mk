# SPDX-License-Identifier: Apache-2.0

# For code that includes Open vSwitch's headers, whose warnings are not ours.
OVS_CPPFLAGS = $(AM_CPPFLAGS) -I$(srcdir)/lib/ovs -DHAVE_CONFIG_H \
	$(addprefix -isystem ovs/,build build/include build/lib \
	    src src/include src/lib) \
	$(DPDK_CFLAGS)

noinst_LIBRARIES += lib/ovs/libloft-ovs.a
lib_ovs_libloft_ovs_a_CPPFLAGS = $(OVS_CPPFLAGS)
lib_ovs_libloft_ovs_a_CFLAGS = $(AM_CFLAGS) -fno-strict-aliasing
lib_ovs_libloft_ovs_a_SOURCES = \
	lib/ovs/loft-ban-file.c \
	lib/ovs/loft-ban-file.h \
	lib/ovs/loft-bridge.c \
	lib/ovs/loft-bridge.h \
	lib/ovs/loft-commands.c \
	lib/ovs/loft-commands.h \
	lib/ovs/loft-cores.c \
	lib/ovs/loft-cores.h \
	lib/ovs/loft-enforcer.c \
	lib/ovs/loft-enforcer.h \
	lib/ovs/loft-engine.c \
	lib/ovs/loft-engine.h \
	lib/ovs/loft-events.c \
	lib/ovs/loft-events.h \
	lib/ovs/loft-flow.c \
	lib/ovs/loft-flow.h \
	lib/ovs/loft-hook.h \
	lib/ovs/loft-json.h \
	lib/ovs/loft-lists.c \
	lib/ovs/loft-lists.h \
	lib/ovs/loft-offload.c \
	lib/ovs/loft-offload.h \
	lib/ovs/loft-report-data.c \
	lib/ovs/loft-report-text.c \
	lib/ovs/loft-report.c \
	lib/ovs/loft-report.h \
	lib/ovs/loft-rule.c \
	lib/ovs/loft-rule.h \
	lib/ovs/loft-settings.c \
	lib/ovs/loft-settings.h \
	lib/ovs/loft-store.c \
	lib/ovs/loft-store.h \
	lib/ovs/loft-tap.c \
	lib/ovs/loft-tap.h \
	lib/ovs/loft-thread.c \
	lib/ovs/loft-thread.h \
	lib/ovs/loft-topology.c \
	lib/ovs/loft-topology.h \
	lib/ovs/loft-tunnels.c \
	lib/ovs/loft-tunnels.h \
	lib/ovs/loft-wiring.c \
	lib/ovs/loft-wiring.h \
	lib/ovs/loft.c \
	lib/ovs/loft.h

$(lib_ovs_libloft_ovs_a_OBJECTS): ovs/headers.stamp

# Links a program with libopenvswitch, once that has been built.
OVS_LINK = ovs/build/libtool --silent --tag=CC --mode=link \
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@
OVS_LIBRARY = ovs/build/lib/libopenvswitch.la
