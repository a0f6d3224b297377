# SPDX-License-Identifier: Apache-2.0

UNIT_TESTS += tests/property/test-innocence tests/property/test-threads
tests_property_test_innocence_LDADD = $(UNIT_LIBS)
tests_property_test_threads_LDADD = tests/libframes.a $(UNIT_LIBS) -lpthread

EXTRA_DIST += tests/property/property.h
