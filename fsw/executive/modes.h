/* The modes: when to change, and what the safe ones fly. Constant time. */
#ifndef FSW_EXECUTIVE_MODES_H
#define FSW_EXECUTIVE_MODES_H

#include "fsw/storage/events.h"

enum { MODE_IDLE, MODE_DETUMBLE, MODE_SUN_SAFE, MODE_POINT };

typedef struct {
    int mode;
    bool automatic;
    double entered;               /* [s] */
    double held[CONDITION_COUNT]; /* [s] that each condition has held; negative if it does not */
} ModeState;

void modes_enter(ModeState *state, int mode, double time, Events *events);

/* Takes the first transition whose condition has held long enough. `needs` is the readings that
 * pointing takes, and `slow` is that coils must steer some axis. True if the mode changed. */
bool modes_step(ModeState *state, const FlightConfig *config, const Situation *now, int32_t needs,
                bool steerable, bool slow, double elapsed, Events *events);

/* Turns `sun_axis` to the Sun, or sweeps the sky for it. */
Reference modes_sun_reference(const ModeState *state, const FlightConfig *config,
                              const Situation *now);

/* [N m] from the safe law: a bounded rate toward the reference, and a servo on that rate. */
vec3 modes_safe_torque(const FlightConfig *config, const Situation *now);

#endif
