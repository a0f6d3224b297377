# SPDX-License-Identifier: Apache-2.0

# A cmocka program joins "make check-unit" by way of UNIT_TESTS.
UNIT_LIBS = $(LIBLOFT) $(CMOCKA_LIBS)
check_PROGRAMS += $(UNIT_TESTS)

# Tests on public captures run if this folder exists.
LOFT_CAPTURES ?= $(abs_top_srcdir)/../shared/captures
export LOFT_CAPTURES

CHECK_LOCAL += check-unit
check-unit: $(UNIT_TESTS)
	@for test in $(UNIT_TESTS); do \
	    echo "== $$test"; ./$$test || exit 1; \
	done
