# SPDX-License-Identifier: Apache-2.0

# The driver.
lib_libloft_a_SOURCES += \
	lib/loft-nic-frame.h \
	lib/loft-nic-port.c \
	lib/loft-nic-port.h \
	lib/loft-nic-regs.h \
	lib/loft-nic-window.c \
	lib/loft-nic-window.h \
	lib/loft-nic.c \
	lib/loft-nic.h

UNIT_TESTS += \
	tests/unit/test-nic \
	tests/unit/test-nic-frame \
	tests/unit/test-nic-window
tests_unit_test_nic_frame_LDADD = $(UNIT_LIBS)
tests_unit_test_nic_SOURCES = \
	tests/unit/test-nic-device.c \
	tests/unit/test-nic-device.h \
	tests/unit/test-nic.c
tests_unit_test_nic_LDADD = $(UNIT_LIBS) -lpthread
tests_unit_test_nic_window_SOURCES = \
	tests/unit/test-nic-device.c \
	tests/unit/test-nic-window.c
tests_unit_test_nic_window_LDADD = $(UNIT_LIBS) -lpthread

# The register map.
EXTRA_DIST += \
	docs/smartnic-registers.md \
	vhdl/regs/generate.awk \
	vhdl/regs/generate.sh \
	vhdl/regs/registers.txt

.PHONY: update-registers
update-registers:
	$(SHELL) $(srcdir)/vhdl/regs/generate.sh update
