# SPDX-License-Identifier: Apache-2.0

lib_LIBRARIES = lib/libloft.a
lib_libloft_a_SOURCES = \
	lib/loft-arrival.h \
	lib/loft-atomic.h \
	lib/loft-batch.h \
	lib/loft-blacklist.c \
	lib/loft-blacklist.h \
	lib/loft-bucket.h \
	lib/loft-config.c \
	lib/loft-config.h \
	lib/loft-detector.c \
	lib/loft-detector.h \
	lib/loft-error.c \
	lib/loft-error.h \
	lib/loft-estimator.c \
	lib/loft-estimator.h \
	lib/loft-extract.c \
	lib/loft-extract.h \
	lib/loft-flow-table.c \
	lib/loft-flow-table.h \
	lib/loft-hash.h \
	lib/loft-hasher.c \
	lib/loft-hasher.h \
	lib/loft-heap.c \
	lib/loft-heap.h \
	lib/loft-kernel-portable.c \
	lib/loft-kernel.c \
	lib/loft-kernel.h \
	lib/loft-key.c \
	lib/loft-key.h \
	lib/loft-ledger.c \
	lib/loft-ledger.h \
	lib/loft-lookup.c \
	lib/loft-lookup.h \
	lib/loft-match.c \
	lib/loft-match.h \
	lib/loft-monitor.c \
	lib/loft-monitor.h \
	lib/loft-paper.c \
	lib/loft-policy.c \
	lib/loft-policy.h \
	lib/loft-port.h \
	lib/loft-prefix.c \
	lib/loft-prefix.h \
	lib/loft-random.h \
	lib/loft-ranking.c \
	lib/loft-ranking.h \
	lib/loft-source.h \
	lib/loft-units.c \
	lib/loft-units.h \
	lib/loft-util.h \
	lib/loft-watchlist.c \
	lib/loft-watchlist.h \
	lib/loft-worker.c \
	lib/loft-worker.h

if X86_64
lib_libloft_a_SOURCES += \
	lib/loft-kernel-avx2.c \
	lib/loft-kernel-avx512.c \
	lib/loft-kernel-vector.h
endif

include lib/install.mk
