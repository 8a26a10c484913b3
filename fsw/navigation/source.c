#include "fsw/navigation/source.h"

bool source_note(Source *self, vec3 innovation, double variance, double test_ratio,
                 double explained, double time, double interval)
{
    const bool within = test_ratio <= 1;
    self->jump = 0;
    if (within) {
        self->rejections = 0;
        self->stepped = self->outvoted = false;
    } else if (!self->rejections) {
        const double size = vec3_norm(innovation);
        self->stepped =
            source_is_current(self, time, interval) && test_ratio > self->test_ratio + 1;
        self->jump = self->stepped ? size / (size / test_ratio + explained) : 0;
        self->onset = innovation;
    } else if (self->rejections <
               REJECTIONS) { /* an estimate that is led astray goes on straying */
        self->stepped &= 2 * vec3_norm(vec3_sub(innovation, self->onset)) < vec3_norm(self->onset);
    }
    self->rejections += !within && self->rejections < INT32_MAX;
    self->rejected_at = within && self->seen ? self->rejected_at : time;
    self->innovation = innovation;
    self->variance = variance;
    self->test_ratio = test_ratio;
    self->fused = false;
    self->seen = true;
    self->time = time;
    return within;
}

void source_note_unchecked(Source *self, double time)
{
    source_note(self, VEC3_ZERO, 0, 0, 0, time, 0);
}
