# SPDX-License-Identifier: Apache-2.0

AM_CPPFLAGS += -I$(srcdir)/tests
EXTRA_DIST += demo/demo.sh run tests/libc-heap.c tests/sandbox.sh

noinst_LIBRARIES += tests/libframes.a
tests_libframes_a_SOURCES = tests/test-frames.c tests/test-frames.h

if DPDK
noinst_PROGRAMS += tests/loft-traffic
tests_loft_traffic_CPPFLAGS = $(AM_CPPFLAGS) $(DPDK_CFLAGS)
tests_loft_traffic_LDADD = tests/libframes.a $(LIBLOFT) $(DPDK_LIBS)
endif

# System tests.  TESTSUITEFLAGS picks some, as in TESTSUITEFLAGS='-k live'.
TESTSUITE_AT = \
	tests/testsuite.at \
	tests/commands.at \
	tests/config.at \
	tests/detection.at \
	tests/enforcement.at \
	tests/exhaustion.at \
	tests/live.at \
	tests/macros.at \
	tests/offload.at \
	tests/overlay.at \
	tests/ovs-loft.at \
	tests/policy.at \
	tests/process.at \
	tests/restart.at
EXTRA_DIST += $(TESTSUITE_AT) tests/helpers.sh
CLEANFILES += tests/package.m4 tests/testsuite tests/testsuite.log
DISTCLEANFILES = tests/atconfig

tests/package.m4: Makefile
	@printf 'm4_define([AT_PACKAGE_%s], [%s])\n' NAME '$(PACKAGE_NAME)' \
	    TARNAME '$(PACKAGE_TARNAME)' VERSION '$(PACKAGE_VERSION)' \
	    STRING '$(PACKAGE_STRING)' BUGREPORT 'the maintainers' >$@

tests/testsuite: $(TESTSUITE_AT) tests/package.m4
	$(AM_V_GEN)autom4te --language=autotest -I $(srcdir) -I tests \
	    -o $@ $(srcdir)/tests/testsuite.at

CHECK_LOCAL += check-system
check-system: all tests/testsuite tests/atlocal
	$(SHELL) $(abs_builddir)/tests/testsuite -C tests $(TESTSUITEFLAGS)

CLEAN_LOCAL += clean-system
clean-system:
	rm -rf tests/testsuite.dir

# Open vSwitch's own tests of the code that is patched.
OVS_TESTSUITEFLAGS = -k dpif-netdev -k pmd
CHECK_LOCAL += check-ovs
check-ovs: all
	+@$(OVS_MAKE) check TESTSUITEFLAGS='$(OVS_TESTSUITEFLAGS)' RECHECK=yes
