# SPDX-License-Identifier: Apache-2.0

lib_libloft_a_SOURCES += \
	lib/loft-residual-portable.c \
	lib/loft-residual-sweep.h \
	lib/loft-residual-vector.h \
	lib/loft-residual.c

if X86_64
lib_libloft_a_SOURCES += \
	lib/loft-residual-avx2.c \
	lib/loft-residual-avx512.c
endif
