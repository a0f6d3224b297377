# SPDX-License-Identifier: Apache-2.0

AM_CPPFLAGS += -I$(srcdir)/tests
EXTRA_DIST += demo/demo.sh run tests/sandbox.sh

noinst_LIBRARIES += tests/libframes.a
tests_libframes_a_SOURCES = tests/test-frames.c tests/test-frames.h

if DPDK
noinst_PROGRAMS += tests/loft-traffic
tests_loft_traffic_CPPFLAGS = $(AM_CPPFLAGS) $(DPDK_CFLAGS)
tests_loft_traffic_LDADD = tests/libframes.a $(LIBLOFT) $(DPDK_LIBS)
endif
