# SPDX-License-Identifier: Apache-2.0

# All of ovs-loft but main() is in a library, so that unit tests can link it.
AM_CPPFLAGS += -I$(srcdir)/utilities
LIBTOOLS = utilities/libtools.a $(LIBLOFT)

bin_PROGRAMS += utilities/ovs-loft
utilities_ovs_loft_SOURCES = utilities/ovs-loft.c
utilities_ovs_loft_LDADD = $(LIBTOOLS)
dist_man_MANS += utilities/ovs-loft.1

noinst_LIBRARIES += utilities/libtools.a
utilities_libtools_a_SOURCES = \
	utilities/cli.c \
	utilities/cli.h \
	utilities/command.h \
	utilities/fatal.c \
	utilities/fatal.h \
	utilities/json-writer.c \
	utilities/json-writer.h \
	utilities/oracle.c \
	utilities/oracle.h \
	utilities/progress.c \
	utilities/progress.h \
	utilities/utf8.c \
	utilities/utf8.h
