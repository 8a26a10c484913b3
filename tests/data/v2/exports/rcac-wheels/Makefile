# The flight code of "rcac-wheels".
#   make libslewkit.a    builds the library. It honours CC, AR and CFLAGS.
#   make check           runs the self-test; for another processor, under RUN=its-emulator.
CFLAGS ?= -O2 -Wall -Wextra -pedantic
# Any other build needs -ffp-contract=off too: a fused multiply and add rounds differently.
NEEDED = -std=c99 -ffp-contract=off -fno-math-errno -ffunction-sections -fdata-sections -I. -Isrc
SOURCES = src/by_address.c src/fsw/adaptive/auto_tuning.c src/fsw/adaptive/governor.c \
	src/fsw/adaptive/learner.c src/fsw/adaptive/least_squares.c src/fsw/adaptive/notch.c \
	src/fsw/adaptive/pace.c src/fsw/adaptive/predictor.c src/fsw/adaptive/rcac.c \
	src/fsw/adaptive/ringing.c src/fsw/allocation/actuation.c src/fsw/allocation/allocation.c \
	src/fsw/allocation/fixed_axes.c src/fsw/commissioning/commissioning.c \
	src/fsw/commissioning/identification.c src/fsw/commissioning/probe.c \
	src/fsw/commissioning/refinement.c src/fsw/commissioning/suspicion.c \
	src/fsw/commissioning/wiring.c src/fsw/control/mrp_pd.c src/fsw/executive/aiming.c \
	src/fsw/executive/flight.c src/fsw/executive/law_state.c src/fsw/executive/modes.c \
	src/fsw/executive/overseer.c src/fsw/executive/power_on.c src/fsw/executive/saved_state.c \
	src/fsw/executive/telecommands.c src/fsw/executive/telemetry.c src/fsw/guidance/guidance.c \
	src/fsw/math/addition.c src/fsw/math/arena.c src/fsw/math/crc.c src/fsw/math/elementary.c \
	src/fsw/navigation/channels.c src/fsw/navigation/dynamics.c src/fsw/navigation/navigator.c \
	src/fsw/storage/events.c src/fsw/storage/keeper.c src/library.c src/fsw_configuration.c
OBJECTS = $(SOURCES:.c=.o)
HEADERS = slewkit_flight.h $(wildcard src/*.h src/fsw/*/*.h src/fsw/*/*/*.h)
COMPILE = $(CC) $(NEEDED) $(CPPFLAGS) $(CFLAGS)

libslewkit.a: $(OBJECTS)
libslewkit_self_test.a: src/self_test.o
libslewkit.a libslewkit_self_test.a:
	rm -f $@
	$(AR) rcs $@ $^

check: check.o libslewkit_self_test.a libslewkit.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o check.exe $^ $(LDLIBS) -lm
	$(RUN) ./check.exe

%.o: %.c $(HEADERS) .flags
	$(COMPILE) -c $< -o $@

# Another compiler or flag rebuilds everything, so that no check passes on the last one's objects.
export COMPILE
.flags: always
	@printf '%s\n' "$$COMPILE" | cmp -s - $@ || printf '%s\n' "$$COMPILE" > $@

clean:
	rm -f $(OBJECTS) src/self_test.o check.o check.exe libslewkit.a libslewkit_self_test.a .flags

.PHONY: check clean always
