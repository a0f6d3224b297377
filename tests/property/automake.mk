# SPDX-License-Identifier: Apache-2.0

PROPERTY_TESTS = \
	tests/property/test-conservation \
	tests/property/test-innocence
UNIT_TESTS += \
	$(PROPERTY_TESTS) \
	tests/property/test-regressions \
	tests/property/test-threads

check_LIBRARIES = tests/property/libworld.a
tests_property_libworld_a_SOURCES = \
	tests/property/engine.c \
	tests/property/oracle.c \
	tests/property/oracle.h \
	tests/property/poller.c \
	tests/property/property.h \
	tests/property/reach.c \
	tests/property/reach.h \
	tests/property/rxq.c \
	tests/property/rxq.h \
	tests/property/sender.c \
	tests/property/sender.h \
	tests/property/settings.c \
	tests/property/settings.h \
	tests/property/traffic.c \
	tests/property/world.c \
	tests/property/world.h

tests_property_test_conservation_LDADD = tests/property/libworld.a $(UNIT_LIBS)
tests_property_test_innocence_LDADD = tests/property/libworld.a $(UNIT_LIBS)
tests_property_test_regressions_LDADD = tests/libframes.a $(UNIT_LIBS)
tests_property_test_threads_LDADD = tests/libframes.a $(UNIT_LIBS) -lpthread
