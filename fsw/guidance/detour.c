#include "fsw/guidance/detour.h"

#define SEARCH_RATE 600.0 /* steps a second */
#define JUMP 0.05         /* [rad] that an aim may move beyond its own rate, and keep its route */
/* of its clearance: the reference stands still if the body is that far off */
#define STRAYING 0.4
/* of the distance to the aim, which is all that counts beyond its clearance */
#define FORESIGHT 0.2
/* [s] for which straying is remembered, so that a swinging law is not driven */
#define STRAY_MEMORY 20.0
#define LABOUR 60.0        /* [s] for which a slow start is remembered */
#define FIRST_MARGIN 0.175 /* [rad] from the cones; a law may stray by a share of it */
#define WIDEST_MARGIN 1.0
#define HINDERED 0.4    /* of its speed: to lose more is to be held */
#define WIDENING 10.0   /* [s] of being held, after which it seeks a wider margin, */
#define HELD_BACK 120.0 /* and after which it says so */
#define CREEP 0.1       /* of its speed, at which it may always move away from the nearest cone */
#define ADRIFT 0.1      /* [rad]: a body this far off, and beyond the clearance, is started from */
#define BRAKING 0.5     /* of the acceleration, which leaves the rest for turning */
#define KNEE 0.01       /* [rad], within which it closes in proportion */
#define RETRY 60.0      /* [s] between searches, while there is no route */

#define PER_TICK 0.3        /* of the distance, that it may close in a tick without overshoot */
#define ARRIVED 1e-6        /* [rad] from a leg's end, where standing still is not being stuck */
#define AT_EDGE 1.001       /* of its room, with an allowance for rounding */
#define NEARLY_THERE 10     /* times nearer the aim than the body has strayed: it is held no more */
#define HALTED 0.8          /* of its speed lost, at which being held is worth telling */
#define WORTH_WIDENING 1.3  /* times the margin: a smaller gain is not worth a new search */
#define MOST_SEARCH 1e5     /* steps in a tick, however long */
#define SLOWEST_START 100   /* times below its top speed, so that it can always set off */
#define SAME_ATTITUDE 1e-15 /* of a cosine: rounding */
#define NEARLY 0.999        /* of the clearance, so that a goal on the edge is free */
#define SAME_RATE 1e-9      /* [rad/s]: braking that changes less is rounding */

/* [rad/s] from which it can still stop within this distance. */
static double stopping(double distance, Agility agility)
{
    const double braking = BRAKING * agility.acceleration;
    const double slope = lesser(sqrt(braking / KNEE), PER_TICK / agility.period),
                 knee = braking / (slope * slope);
    return distance < knee ? slope * distance : sqrt(2 * braking * (distance - knee / 2));
}

static void search_again(Detour *self)
{
    route_begin(&self->search, self->attitude, self->aim, self->route_margin);
    self->searching = true;
    self->joined = false;
    self->leg = 0;
    self->stuck = 0;
}

/* [rad/s] along the route. */
static vec3 advance(Detour *self, const Clearances *here, const Clearances *aim, Agility agility)
{
    const Route *route = &self->search.best;
    const bool last = self->leg == route->vias;
    const vec3 turn = route_turn(self->attitude, last ? self->aim : route->via[self->leg]);
    const double stride = cones_stride(route->margin), distance = vec3_norm(turn);
    Clearances open = *aim;
    for (int i = 0; !last && i < open.count; i++) {
        open.clearance[i] = FSW_PI;
    }
    const vec3 step = cones_slide(here, &open, turn, route->margin, stride);
    const bool stuck = vec3_norm(step) == 0 && distance > ARRIVED;
    self->leg += !last && (stuck || distance < stride / 4);
    self->stuck = last && stuck ? self->stuck + agility.period : 0;
    if (self->stuck > (self->cut_off ? RETRY : 1)) {
        search_again(self);
    }
    return vec3_scale(vec3_unit(step),
                      lesser(agility.speed, stopping(distance + (last ? 0 : stride), agility)));
}

/* That, slowed as far as the body strays. A law with a steady error needs a wider margin. */
static vec3 lead(Detour *self, const Clearances *here, const Clearances *aim, double margin,
                 Agility agility)
{
    const double distance = vec3_norm(route_turn(self->attitude, self->aim));
    const double ahead = aim->least + FORESIGHT * distance;
    const double room =
        greater(lesser(lesser(fabs(here->least), ahead), self->search.best.margin), margin / 4);
    const double held = lesser(self->strayed / (STRAYING * room), 1);
    const vec3 rate = advance(self, here, aim, agility);
    const bool leaving = vec3_dot(rate, here->away[here->nearest]) > vec3_norm(rate) / 2 &&
                         here->least < room * AT_EDGE;
    const double wanted = lesser(self->strayed / (STRAYING * HINDERED / 2), WIDEST_MARGIN);
    self->laboured += held * agility.period;
    self->held = held > HINDERED && !self->joined && distance > self->strayed / NEARLY_THERE &&
                         agility.speed > 0
                     ? self->held + agility.period
                     : 0;
    self->held_back = self->held > HELD_BACK && (self->held_back || held > HALTED);
    if (self->held > WIDENING && wanted > WORTH_WIDENING * self->route_margin) {
        self->route_margin = wanted;
        search_again(self);
    }
    return vec3_scale(rate, greater(1 - held, leaving * CREEP));
}

/* The rate nearest `wanted` from which it can stop at `least` from each cone, or get back there. */
static vec3 braked(const Clearances *here, double least, vec3 wanted, Agility agility)
{
    double gains[MAX_CONES];
    for (int i = 0; i < here->count; i++) {
        const double spare = here->clearance[i] - least;
        gains[i] = spare > 0 ? -stopping(spare, agility)
                             : lesser(stopping(-spare, agility), agility.speed);
    }
    return cones_allow(here, gains, wanted);
}

/* Sets the aim, and returns its rate in its own axes. */
static vec3 take_aim(Detour *self, const Cones *cones, const Reference *goal, double margin,
                     Agility agility, Clearances *aim)
{
    const quat before = self->aim;
    const double speed = vec3_norm(goal->omega_RN_R);
    cones_clearances(cones, goal->q_RN, aim);
    self->barred = aim->least < 0 ? aim->nearest + 1 : 0;
    self->aim = goal->q_RN;
    if (aim->least < (speed > 0 ? margin : 0)) {
        self->aim = cones_leave(cones, goal->q_RN, margin);
        self->joined = false;
        cones_clearances(cones, self->aim, aim);
    }
    const vec3 moved = route_turn(before, self->aim);
    if (!self->started || vec3_norm(moved) > JUMP + 2 * speed * agility.period) {
        search_again(self);
        return VEC3_ZERO;
    }
    return self->barred && speed > 0
               ? vec3_limit(vec3_scale(moved, 1 / agility.period), agility.speed + speed)
               : goal->omega_RN_R;
}

OUT_OF_LINE Reference detour_step(Detour *self, const Cones *cones, const Reference *goal,
                                  quat body, Agility agility)
{
    const double dt = agility.period, margin = cones->target->keep_out_margin;
    Clearances here, aim;
    if (!self->started) {
        *self = (Detour){.attitude = body, .aim = goal->q_RN, .route_margin = FIRST_MARGIN};
    }
    const vec3 aim_rate = take_aim(self, cones, goal, margin, agility, &aim);
    self->started = true;
    cones_clearances(cones, self->attitude, &here);
    const double strayed = vec3_norm(route_turn(self->attitude, body));
    self->strayed = greater(strayed, self->strayed * STRAY_MEMORY / (STRAY_MEMORY + dt));
    if (strayed > greater(here.least, ADRIFT)) { /* the way straight back could cross a cone */
        self->attitude = body;
        self->rate = VEC3_ZERO;
        search_again(self);
        cones_clearances(cones, body, &here);
    }
    if (self->searching &&
        route_search(&self->search, cones, (int)clamp(SEARCH_RATE * dt + 1, 1, MOST_SEARCH))) {
        self->searching = false;
        self->cut_off = self->search.best.shortfall > 0;
    }

    /* A law that took long to gather speed will take as long to lose it. */
    const double hardest = agility.acceleration, kept = LABOUR / (LABOUR + dt);
    self->laboured *= kept;
    self->fastest = greater(greater(vec3_norm(self->rate), kept * self->fastest),
                            agility.speed / SLOWEST_START + 1e-12);
    agility.acceleration = lesser(hardest, self->fastest / (2 * self->laboured + 1e-12));

    const quat gap = quat_short_way(quat_between(self->attitude, self->aim));
    vec3 wanted = VEC3_ZERO;
    if (!self->searching) {
        wanted = lead(self, &here, &aim, margin, agility);
        wanted = self->leg < self->search.best.vias ? wanted
                                                    : vec3_add(wanted, quat_rotate(gap, aim_rate));
    }
    const double least =
        self->searching ? 0 : lesser(lesser(margin, aim.least), self->search.best.margin);
    wanted = braked(&here, self->searching ? greater(lesser(here.least, margin), 0) : least, wanted,
                    agility);
    const vec3 change = vec3_limit(vec3_sub(wanted, self->rate), hardest * dt);
    const bool free = !self->searching && quat_dot(self->aim, goal->q_RN) > 1 - SAME_ATTITUDE &&
                      vec3_norm(vec3_sub(braked(&here, least * NEARLY, goal->omega_RN_R, agility),
                                         goal->omega_RN_R)) < SAME_RATE;
    const bool near = vec3_norm(gap.v) < hardest * dt * dt / 4 &&
                      vec3_norm(vec3_sub(goal->omega_RN_R, self->rate)) < hardest * dt;
    self->joined = free && (self->joined || near);
    const Reference reference =
        self->joined ? *goal
                     : (Reference){self->attitude, self->rate, vec3_scale(change, 1 / dt), false};
    const vec3 mean = vec3_step(reference.omega_RN_R, dt / 2, reference.domega_RN_R);
    self->attitude =
        quat_unit(quat_multiply(reference.q_RN, quat_from_rotation_vector(vec3_scale(mean, dt))));
    self->rate = vec3_step(reference.omega_RN_R, dt, reference.domega_RN_R);
    return reference;
}
