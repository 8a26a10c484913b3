#include "fsw/adaptive/notch.h"

#define MODE_SHOWN 4    /* half periods in a row that show a mode */
#define HUNTING_SHOWN 6 /* and that show the loop to be hunting */
#define ROCKING_SHOWN 6 /* ticks in a row that show a mode near half the tick rate */
/* what is heard fades at this over the loop's slowness, to leave out slews */
#define FORGETTING 0.5
#define LATE_PHASE 1.1  /* [rad] of lag, past which feedback no longer damps a mode */
#define WIDTH 0.85      /* of the notch, over its frequency */
#define EASING_STEP 0.1 /* of the way to */
#define MOST_EASING 0.5 /* this, for each half period of hunting */
#define RECOVERY 2000   /* time constants of the loop, in which easing fades by e */

#define LEAST_EASING 1e-3 /* below which it is dropped, so that the gains are restored exactly */

/* A resonator follows the rate error at the notch's frequency, and the rest is passed on. */
static vec3 filtered(Notch *self, vec3 rate_error)
{
    const Phasor turn = self->turn;
    const double gain = lesser(WIDTH * greater(turn.sin, self->frequency / 4), 1);
    const vec3 expected =
        vec3_step(vec3_scale(self->in_phase, turn.cos), turn.sin, self->quadrature);
    const vec3 rest = vec3_sub(rate_error, expected);
    self->quadrature = vec3_step(vec3_scale(self->quadrature, turn.cos), -turn.sin, self->in_phase);
    self->in_phase = vec3_step(expected, gain, rest);
    return vec3_scale(rest, 1 - gain / 2);
}

vec3 notch_step(Notch *self, const Vehicle *vehicle, const LoopGains *gains, double noise,
                vec3 surprise, vec3 rate_error)
{
    const double fading = lesser(FORGETTING * vehicle->period / gains->slowness, 0.5);
    if (ringing_listen(&self->mode, surprise, fading, noise) >= MODE_SHOWN) {
        const double frequency = FSW_PI / greater(self->mode.half_period, 1);
        if (frequency * gains->slowness > LATE_PHASE * vehicle->period) {
            self->frequency = frequency;
            self->sounding = 4 * self->mode.half_period;
            self->turn = fsw_sincos(frequency);
        }
    }
    /* A mode near half the tick rate changes sides too often to be timed. */
    const bool rocks = vec3_dot(surprise, self->surprise) < -gains->ripple * gains->ripple;
    self->rocked = rocks ? self->rocked + 1 : 0;
    self->surprise = surprise;
    if (self->rocked >= ROCKING_SHOWN) {
        self->rocked = 0;
        self->frequency = FSW_PI;
        self->sounding = 3 * ROCKING_SHOWN;
        self->turn = (Phasor){0, -1};
    }
    const vec3 passed = self->frequency > 0 ? filtered(self, rate_error) : rate_error;
    if (ringing_listen(&self->hunting, vec3_sub(passed, self->passed), fading, noise) >=
        HUNTING_SHOWN) {
        self->easing += EASING_STEP * (MOST_EASING - self->easing);
    }
    const double kept = 1 - gains->bandwidth * vehicle->period / RECOVERY;
    self->easing = self->easing > LEAST_EASING ? self->easing * kept : 0;
    self->passed = passed;
    self->sounding -= self->sounding > 0;
    return passed;
}
