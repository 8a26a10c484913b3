#include "fsw/adaptive/ringing.h"

#define AUDIBLE 8  /* times the noise */
#define ALIKE 0.25 /* the share by which two half periods of one mode may differ, */
#define JITTER 0.3 /* beside this much of a tick */
#define AVERAGED 8 /* half periods */

int ringing_listen(Ringing *self, vec3 change, double fading, double noise)
{
    const vec3 before = self->last, sum = vec3_step(change, 1 - fading, self->sum);
    const vec3 now = vec3_scale(vec3_add(sum, self->sum), 0.5); /* deaf to the wheels' dither */
    const double side = vec3_dot(now, self->peak), height = vec3_dot(self->peak, self->peak);
    self->sum = sum;
    self->last = now;
    self->since++;
    if (!(side < 0)) {
        self->peak = vec3_dot(now, now) > height ? now : self->peak;
        return 0;
    }
    const double past = side / (side - vec3_dot(before, self->peak)), ticks = self->since - past;
    const bool alike = height > AUDIBLE * AUDIBLE * noise * noise &&
                       fabs(ticks - self->half_period) < ALIKE * ticks + JITTER;
    self->regular = alike ? self->regular + (self->regular < AVERAGED) : 1;
    self->half_period += (ticks - self->half_period) / self->regular;
    self->since = past;
    self->peak = now;
    return self->regular;
}
