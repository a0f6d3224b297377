# SPDX-License-Identifier: Apache-2.0

lib_LIBRARIES = lib/libloft.a
lib_libloft_a_SOURCES = \
	lib/loft-atomic.h \
	lib/loft-error.c \
	lib/loft-error.h \
	lib/loft-extract.c \
	lib/loft-extract.h \
	lib/loft-hash.h \
	lib/loft-heap.c \
	lib/loft-heap.h \
	lib/loft-key.c \
	lib/loft-key.h \
	lib/loft-random.h \
	lib/loft-source.h \
	lib/loft-util.h
