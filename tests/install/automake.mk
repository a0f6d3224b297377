# SPDX-License-Identifier: Apache-2.0

EXTRA_DIST += \
	tests/install/clean-root.sh \
	tests/install/example.c \
	tests/install/libloft.sh \
	tests/install/package.sh

installcheck-local:
	PKG_CONFIG_PATH='$(pkgconfigdir)' CC='$(CC)' \
	    $(srcdir)/tests/install/libloft.sh

# These two need root and a Debian mirror.  The first needs "make deb" before.
check-package:
	$(srcdir)/tests/install/clean-root.sh package \
	    deb/ovs-loft_*.deb deb/libloft-dev_*.deb
check-clone:
	$(srcdir)/tests/install/clean-root.sh clone $(abs_srcdir)
.PHONY: check-package check-clone
