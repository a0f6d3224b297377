# SPDX-License-Identifier: Apache-2.0

# What a program needs, besides libloft.a, to use the installed library.

pkgconfigdir = $(libdir)/pkgconfig
pkgconfig_DATA = lib/libloft.pc

# The "-vector.h" files are templates for the library's own sources.
loftincludedir = $(includedir)/loft
INSTALLED_HDRS = $(filter-out %-vector.h,$(filter %.h,$(lib_libloft_a_SOURCES)))

install-data-local:
	$(MKDIR_P) '$(DESTDIR)$(loftincludedir)'
	$(INSTALL_DATA) $(addprefix $(srcdir)/,$(INSTALLED_HDRS)) \
	    '$(DESTDIR)$(loftincludedir)'

uninstall-local:
	rm -f $(addprefix '$(DESTDIR)$(loftincludedir)'/,$(notdir $(INSTALLED_HDRS)))
