# SPDX-License-Identifier: Apache-2.0
#
# Read after Open vSwitch's own Makefile, which has no target for this.

loft-headers: config.h $(BUILT_SOURCES)
