#include "fsw/guidance/route.h"

#define NEARER 0.175    /* [rad] */
#define NARROWING 0.55  /* from one group to the next, */
#define NARROWEST 0.003 /* [rad] to this */
#define GROUP 24        /* trials */
#define GROUPS 16
#define LONGEST_LEG 600    /* steps */
#define LONGEST_STRIDE 0.5 /* [rad], in the open */
#define DIRECT 1.3         /* times the distance: a route that is no longer needs no rival */

static double draw(Search *self)
{
    self->random = fsw_random_after(self->random);
    return self->random / 2147483648.0 - 1;
}

static void begin_trial(Search *self, double margin)
{
    const int place = self->trial % GROUP;
    self->tried = (Route){.vias = place ? 1 + (place % 3 == 0) : 0, .margin = margin};
    for (int i = 0; i < self->tried.vias; i++) {
        double parts[4];
        for (int k = 0; k < 4; k++) {
            parts[k] = draw(self);
        }
        self->tried.via[i] = quat_unit((quat){parts[0], vec3_load(parts + 1)});
    }
    self->at = self->from;
    self->leg = self->steps = 0;
}

void route_begin(Search *self, quat from, quat to, double margin)
{
    *self = (Search){.from = from, .to = to, .best.shortfall = HUGE_VAL, .random = self->random};
    begin_trial(self, margin);
}

/* True if there need be no more. */
static bool end_trial(Search *self, double shortfall)
{
    Route *tried = &self->tried;
    const Route *best = &self->best;
    tried->shortfall = shortfall;
    /* Of routes that fall short, a later one must come clearly nearer. */
    if (shortfall ? shortfall < best->shortfall - NEARER
                  : best->shortfall || tried->length < best->length) {
        self->best = *tried;
    }
    const bool last = ++self->trial % GROUP == 0;
    const bool direct = best->length <= DIRECT * vec3_norm(route_turn(self->from, self->to));
    begin_trial(self, last ? greater(NARROWING * tried->margin, NARROWEST) : tried->margin);
    return (!best->shortfall && (last || direct)) || self->trial == GROUP * GROUPS;
}

OUT_OF_LINE bool route_search(Search *self, const Cones *cones, int steps)
{
    Clearances here, aim, open = {0};
    cones_clearances(cones, self->to, &aim);
    for (int i = 0; i < aim.count; i++) {
        open.clearance[i] = FSW_PI;
    }
    while (steps-- > 0) {
        Route *tried = &self->tried;
        const bool last = self->leg == tried->vias;
        const vec3 turn = route_turn(self->at, last ? self->to : tried->via[self->leg]);
        cones_clearances(cones, self->at, &here);
        const double stride =
            clamp(here.least - tried->margin, cones_stride(tried->margin), LONGEST_STRIDE);
        const vec3 step = cones_slide(&here, last ? &aim : &open, turn, tried->margin, stride);
        const bool arrived = vec3_norm(turn) < lesser(NARROWEST, stride);
        if (!arrived && vec3_norm(step) > 0 && ++self->steps < LONGEST_LEG) {
            self->at = quat_multiply(self->at, quat_from_rotation_vector(step));
            tried->length += vec3_norm(step);
        } else if (!last) { /* where it got to will do as well */
            tried->via[self->leg++] = self->at;
            self->steps = 0;
        } else if (end_trial(self, arrived ? 0 : vec3_norm(turn))) {
            return true;
        }
    }
    return false;
}
