#include "fsw/commissioning/commissioning.h"

#include "fsw/navigation/dynamics.h"
#include "fsw/navigation/source.h"

#define FINE_LAGS 0.15     /* [s], or 1.5 ticks: below this the trial lags are evenly spaced */
#define PULSES_IN_TREND 12 /* the trend's line goes through this many pulse widths, */
#define TREND_TURN 0.5     /* [rad] but through no more of a tumble than this */
#define BEND 0.1           /* of rate times turn²: the most by which a tumble leaves that line */
#define SKEW 0.4           /* [rad] by which it may turn an answer while that builds up */
#define RUNS_IN_PULSE 4    /* how often an error of the model changes within a pulse */
#define LEAST_FREEDOM 5    /* samples beyond the unknowns, before the residuals are believed */
#define AT_FIRST 0.04      /* the σ at which one round is enough; */
#define GOOD_ENOUGH 0.125  /* at which two are, as the second goes backwards; */
#define EASING 0.025       /* and what each further round adds to that */
#define UNMODELLED 0.03    /* of an effect: friction and the like, which no residual shows */
#define HEARD 5.0          /* σ by which an effect must differ from none */
#define MOST_ROUNDS 9
#define TIMEOUT 100.0 /* [s] after which no further round begins; for coils, an orbit */
#define MOST_ATTEMPTS 4
#define SPIKE 0.4      /* of all that the gyro showed, in one sample of at least */
#define SPIKE_AMONG 15 /* this many */
#define PROGRESS 0.99  /* to which damping must lower the peak, in a sixth of the timeout */

#define TIMEOUT_DELAYS 30   /* and never sooner than this many configured delays, */
#define TIMEOUT_SAMPLES 120 /* and this many of the gyro's samples, which a few rounds take */
#define RUNAWAY 2           /* times the rate that it set out to damp: braking is making it worse */
#define DAMPED 4            /* times slower than that: enough to probe again */
#define MISSED_SAMPLES 3    /* of the gyro's, after which the trend starts again */

enum { NO_ANSWER, TOO_FAST, NO_LAG_FITS }; /* the values of the event `uncommissioned` */

void commissioning_claim(Commissioning *self, const Vehicle *vehicle, double delay, Arena *arena)
{
    identification_claim(&self->identification, units_count(vehicle),
                         units_longest_lag(vehicle, delay), arena);
}

/* Lags from none to the longest, each a fixed share further on than the last, and with the
 * configured one among them. Coils are too slow for any lag to matter. */
static int trial_lags(const Commissioning *self, const Vehicle *vehicle, double *lags)
{
    const double longest = self->identification.impulses.length - 2;
    const double configured = lesser(self->delay / vehicle->period, longest);
    if (units_are_coils(vehicle)) {
        lags[0] = configured;
        return 1;
    }
    const double first = greater(configured - longest / 2, 0);
    const double offset = greater(FINE_LAGS / vehicle->period, 1.5) + first;
    const double ratio = fsw_exp(fsw_log(1 + (longest - first) / offset) / (MOST_TRIALS - 1));
    double power = 1;
    int nearest = 0;
    for (int j = 0; j < MOST_TRIALS; j++, power *= ratio) {
        lags[j] = first + offset * (power - 1);
        nearest = fabs(lags[j] - configured) < fabs(lags[nearest] - configured) ? j : nearest;
    }
    lags[nearest] = nearest ? configured : first;
    return MOST_TRIALS;
}

OUT_OF_LINE void commissioning_start(Commissioning *self, const Vehicle *vehicle,
                                     const Estimate *state, double delay)
{
    double lags[MOST_TRIALS], least = HUGE_VAL;
    self->phase = COMMISSIONING_PROBING;
    self->delay = delay;
    self->spent = 0;
    self->attempts++;
    probe_start(&self->probe, vehicle, state, delay);
    for (int i = 0; i < units_count(vehicle); i++) {
        least = lesser(least, fabs(self->probe.sizes[i]) * self->probe.width * vehicle->period);
    }
    const int trials = trial_lags(self, vehicle, lags);
    identification_set_motors(&self->identification, units_motor_lag(vehicle) / vehicle->period);
    self->tachometers = units_are_wheels(vehicle);
    identification_start(&self->identification, lags, trials, least);
    self->found = (Likeliest){0};
    self->nutation = 0;
}

OUT_OF_LINE void commissioning_assume(Commissioning *self, const Vehicle *vehicle, double delay,
                                      bool nutating, Response *response, Events *events)
{
    self->phase = COMMISSIONING_ASSUMED;
    self->refinement.excited = 0;
    *response = (Response){.known = true,
                           .effect = mat3_inverse(vehicle->inertia),
                           .inertia = vehicle->inertia,
                           .lag = delay + units_motor_lag(vehicle),
                           .noise = nutating ? sensor_noise(vehicle, SENSOR_GYRO)
                                             : dynamics_rate_noise(vehicle)};
    events_raise(events, EVENT_CODE_ASSUMED, nutating);
}

void commissioning_keep(Commissioning *self, const Vehicle *vehicle, Response *response,
                        bool wanted, Keeper *keeper)
{
    Identification *id = &self->identification;
    const bool known = keep_whole(keeper, wanted && self->phase == COMMISSIONING_KNOWN, 1);
    const size_t units = (size_t)id->units;
    if (keeper->restoring && known) {
        identification_set_motors(id, units_motor_lag(vehicle) / vehicle->period);
        id->trials = 1;
    }
    keeper->skipping = !known;
    Trial *trial = &id->trial[id->trials / 2];
    KEEP(keeper, trial->lag);
    keep_reals(keeper, trial->effects, 3 * units);
    keep_reals(keeper, trial->covariance, units * units);
    KEEP(keeper, self->refinement.noise);
    KEEP(keeper, self->delay);
    KEEP(keeper, response->effect);
    KEEP(keeper, response->sigma);
    KEEP(keeper, response->lag);
    KEEP(keeper, response->lag_sigma);
    KEEP(keeper, response->noise);
    keeper->skipping = false;
    if (keeper->restoring && known) {
        response->known = true;
        response->inertia = mat3_inverse(response->effect);
        refinement_start(&self->refinement, vehicle, response, self->refinement.noise);
        self->phase = COMMISSIONING_KNOWN;
        self->reported = id->units;
    }
}

static mat3 as_matrix(const double *rows)
{
    return (mat3){vec3_load(rows), vec3_load(rows + 3), vec3_load(rows + 6)};
}

/* Coils give no torque along the field, so only the size of their effect can be had. */
static Response coil_response(const Trial *trial, mat3 noise)
{
    const mat3 seen = mat3_inverse(as_matrix(trial->covariance));
    const double size =
        mat3_trace(mat3_product(seen, as_matrix(trial->effects))) / mat3_trace(seen);
    const double sigma = sqrt(mat3_trace(noise) / (3 * mat3_trace(seen))) / size;
    return (Response){.effect = mat3_diagonal(size), .sigma = size > 0 ? sigma : HUGE_VAL};
}

static double present_sigma(const Commissioning *self, const Vehicle *vehicle, uint32_t left_out)
{
    const Identification *id = &self->identification;
    return units_are_coils(vehicle)
               ? coil_response(&id->trial[0], self->found.noise).sigma
               : identification_sigma(id, self->found.best, self->found.noise, left_out);
}

/* [rad/s² for each N m] */
static double unit_sigma(const Commissioning *self, int trial, int unit)
{
    return sqrt(mat3_trace(self->found.noise) *
                identification_variance(&self->identification, trial, unit));
}

static double timeout(const Commissioning *self, const Vehicle *vehicle)
{
    const double usual = units_are_coils(vehicle) ? 2 * FSW_PI / vehicle->orbit_rate : TIMEOUT;
    return greater(usual, TIMEOUT_DELAYS * self->delay +
                              TIMEOUT_SAMPLES * sensor_interval(vehicle, SENSOR_GYRO));
}

static void give_up(Commissioning *self, int reason, Events *events)
{
    self->phase = COMMISSIONING_FAILED;
    events_raise(events, EVENT_CODE_UNCOMMISSIONED, reason);
}

UnitResponse commissioning_unit(const Commissioning *self, const Vehicle *vehicle, int unit)
{
    const Identification *id = &self->identification;
    const Tachometers *sensor = &vehicle->sensors.tachometers;
    const int best = self->found.best;
    UnitResponse found = {identification_effect(id, best, unit), false, 0, HUGE_VAL, HUGE_VAL};
    found.heard = vec3_norm(found.effect) > HEARD * unit_sigma(self, best, unit);
    if (self->tachometers && 2 * sensor->every <= self->probe.width) {
        /* A wheel turns against the body. A pulse within one of a tachometer's steps may not show.
         */
        const double variance = identification_variance(id, best, unit);
        const double inertia = vehicle->actuators.wheels.inertia[unit];
        const double pulse = fabs(self->probe.sizes[unit]) * self->probe.width * vehicle->period;
        found.follows = -id->trial[best].agreement[unit] * variance * inertia;
        found.moves = sqrt(id->speed_power[unit] * variance) * inertia;
        found.follows_sigma = inertia * ((sensor->noise + sensor->resolution) * sqrt(variance) +
                                         sensor->resolution / (4 * pulse));
    }
    return found;
}

/* Whether the wheels' momentum h, at the configured inertia, nutates the body further within the
 * narrowest pulse than a pulse can be read through. That rate is √(hᵀJh / det J). */
static bool nutation_hides(const Vehicle *vehicle, const Estimate *state)
{
    const vec3 h = state->stored_momentum;
    const double squared =
        vec3_dot(h, mat3_apply(vehicle->inertia, h)) / mat3_determinant(vehicle->inertia);
    return units_are_wheels(vehicle) &&
           squared * square(LEAST_SAMPLES * sensor_interval(vehicle, SENSOR_GYRO)) >
               square(WIDEST_TURN);
}

static void end_round(Commissioning *self, const Vehicle *vehicle, uint32_t left_out,
                      Situation *now, Events *events)
{
    const Estimate *state = &now->state;
    const Identification *id = &self->identification;
    Shown shown = {.noise = sensor_noise(vehicle, SENSOR_GYRO), .lag = self->found.lag};
    double strongest = 0;
    for (int i = 0; i < id->units; i++) {
        const double size = vec3_norm(identification_effect(id, self->found.best, i));
        const double sigma = unit_sigma(self, self->found.best, i);
        shown.effects[i] = size + sigma;
        shown.heard |= !(left_out >> i & 1) && size > HEARD * sigma;
        strongest = left_out >> i & 1 ? strongest : greater(strongest, size + sigma);
    }
    if (id->fitted > SPIKE_AMONG && id->loudest > SPIKE * id->heard &&
        self->attempts < MOST_ATTEMPTS) {
        commissioning_start(self, vehicle, state, self->delay);
        return;
    }
    /* Rotors make the body nutate, which hides an answer as a tumble does. */
    self->nutation = shown.heard ? strongest * vec3_norm(state->stored_momentum) / 2 : 0;
    shown.turning = greater(vec3_norm(state->rate) - HEARD * shown.noise, 0) + self->nutation;
    const bool hurried = self->probe.hurried;
    probe_next_round(&self->probe, vehicle, state, self->delay, &shown);
    const bool tried = !self->probe.growing; /* pulses that are still too weak prove nothing */
    if (tried && hurried && self->probe.hurried && self->probe.round > 2 &&
        self->attempts < MOST_ATTEMPTS) {
        self->phase = COMMISSIONING_DAMPING;
        self->hurry = vec3_norm(state->rate);
        self->peaks[0] = 0;
        self->peaks[1] = HUGE_VAL;
        events_raise(events, EVENT_CODE_CALMING, self->hurry);
        /* Stable for the strongest unit under the longest lag. */
        self->braking = 1 / (strongest * (1 + id->impulses.length) * vehicle->period);
        self->spent = 0;
    } else if ((tried && self->probe.round >= MOST_ROUNDS) ||
               self->spent > timeout(self, vehicle)) {
        const bool late =
            id->trials > 1 && (self->found.best == id->trials - 1 ||
                               present_sigma(self, vehicle, left_out) < 2 * GOOD_ENOUGH);
        if (self->awaited && nutation_hides(vehicle, state)) {
            commissioning_assume(self, vehicle, self->delay, true, &now->response, events);
        } else {
            give_up(self, self->probe.hurried ? TOO_FAST : late ? NO_LAG_FITS : NO_ANSWER, events);
        }
    }
}

/* [s] that the trend's line goes through. */
static double trend_span(const Commissioning *self, const Vehicle *vehicle, const Estimate *state)
{
    return lesser(PULSES_IN_TREND * self->probe.width * vehicle->period,
                  TREND_TURN / (vec3_norm(state->rate) + self->nutation + TINY));
}

/* A tumble, or its nutation, bends away from the trend's line smoothly, and a fit can take that for
 * a faint answer. Coils are spared this, as only the size of their effect is sought. */
static bool clears_tumble(const Commissioning *self, const Vehicle *vehicle, const Estimate *state)
{
    double loudest = 0, strongest = 0;
    for (int i = 0; i < self->identification.units; i++) {
        const vec3 effect = identification_effect(&self->identification, self->found.best, i);
        strongest = greater(strongest, vec3_norm(effect));
        loudest = greater(loudest, vec3_norm(effect) * fabs(self->probe.sizes[i]));
    }
    const double speed = vec3_norm(state->rate);
    const double turning = speed + strongest * vec3_norm(state->stored_momentum) / 2;
    const double turn = turning * trend_span(self, vehicle, state),
                 width = self->probe.width * vehicle->period;
    return units_are_coils(vehicle) || (loudest * width > BEND * speed * turn * turn &&
                                        turning * (width / 2 + units_motor_lag(vehicle)) < SKEW);
}

static bool has_enough(const Commissioning *self, const Vehicle *vehicle, uint32_t left_out)
{
    const Identification *id = &self->identification;
    const Probe *probe = &self->probe;
    const Likeliest *found = &self->found;
    const int rounds = probe->round + (probe->tick > id->units * probe->width + found->lag);
    const bool timed =
        id->trials == 1 ||
        (found->best < id->trials - 1 && found->lag_range <= greater(probe->width, found->lag / 2));
    const bool free_to_grow = probe->growing && !is_finite(units_limit(vehicle, 0));
    return rounds && timed && id->fitted - id->units >= LEAST_FREEDOM &&
           present_sigma(self, vehicle, left_out) <
               (rounds < 2 || free_to_grow ? AT_FIRST : GOOD_ENOUGH + EASING * (rounds - 2));
}

static void probe(Commissioning *self, const Vehicle *vehicle, const Actuation *actuation,
                  Situation *now, bool fresh, Events *events)
{
    const Estimate *state = &now->state;
    Identification *id = &self->identification;
    self->reversed = actuation->reversed;
    const double interval = sensor_interval(vehicle, SENSOR_GYRO),
                 width = self->probe.width * vehicle->period;
    if (fresh) {
        const double span = trend_span(self, vehicle, state);
        const bool tachometers = units_are_wheels(vehicle) && state->valid & VALID_WHEELS;
        const Observation observation = {state->rate, tachometers ? state->wheel_speeds : NULL,
                                         greater(span / interval, 3), .learns = true};
        identification_sample(id, &observation);
        self->tachometers &= tachometers;
    }
    if (fresh && id->fitted > id->units) {
        self->found =
            identification_likeliest(id, id->fitted - id->units, sensor_noise(vehicle, SENSOR_GYRO),
                                     greater(width / interval / RUNS_IN_PULSE, 1));
        if (has_enough(self, vehicle, actuation_left_out(actuation, vehicle)) &&
            clears_tumble(self, vehicle, state)) {
            self->phase = COMMISSIONING_FOUND;
            return;
        }
    }
    if (!actuation->spans && !(actuation->shared && mat3_trace(actuation->span) > 0)) {
        give_up(self, NO_ANSWER, events);
    } else if (self->probe.tick == self->probe.length - 1) {
        /* By then every lag that is tried has passed twice. */
        self->reports =
            self->probe.round && self->spent > 2 * id->impulses.length * vehicle->period;
    } else if (self->probe.tick >= self->probe.length) {
        end_round(self, vehicle, actuation_left_out(actuation, vehicle), now, events);
    }
}

/* Braking takes the wiring on trust, so it goes on only while the tumble falls. */
static void damp(Commissioning *self, const Vehicle *vehicle, const Estimate *state)
{
    const double speed = vec3_norm(state->rate);
    bool stalled = speed > RUNAWAY * self->hurry;
    self->peaks[0] = greater(self->peaks[0], speed);
    if (self->spent > timeout(self, vehicle) / 6) {
        stalled |= self->peaks[0] > PROGRESS * self->peaks[1];
        self->peaks[1] = self->peaks[0];
        self->peaks[0] = self->spent = 0;
    }
    if (stalled || speed < self->hurry / DAMPED) {
        self->attempts = stalled ? MOST_ATTEMPTS : self->attempts;
        commissioning_start(self, vehicle, state, self->delay);
    }
}

static void conclude(Commissioning *self, const Vehicle *vehicle, const Actuation *actuation,
                     Response *response, Events *events)
{
    Identification *id = &self->identification;
    const Likeliest *found = &self->found;
    identification_reverse(id, found->best, self->reversed ^ actuation->reversed);
    const double sigma = present_sigma(self, vehicle, actuation_left_out(actuation, vehicle));
    const double finest = (found->lag + 1) / 16; /* a parabola through the trials is no better */
    const double unsearched = found->best ? 0 : id->trial[0].lag;
    *response = (Response){
        .known = true,
        .effect = units_are_coils(vehicle) ? coil_response(&id->trial[0], found->noise).effect
                                           : refinement_effect(id, found->best, vehicle, actuation),
        .sigma = sigma,
        .lag = found->lag * vehicle->period + units_motor_lag(vehicle),
        .lag_sigma = (clamp(found->lag_sigma, finest, finest + found->lag_range / 2) + unsearched) *
                     vehicle->period,
        /* Most of the residual is the model's error, so the noise is sought from well below it. */
        .noise = greater(sensor_noise(vehicle, SENSOR_GYRO), sqrt(mat3_trace(found->noise)) / 20)};
    response->inertia = mat3_inverse(response->effect);
    identification_branch(id, found->best, &found->lag, 1);
    if (!(mat3_determinant(response->effect) > 0)) { /* no body answers so: the pulses misled */
        *response = (Response){0};
        give_up(self, NO_ANSWER, events);
        return;
    }
    id->seen = 0; /* the gyroscopic torque now leaves the trend */
    refinement_start(&self->refinement, vehicle, response, found->noise);
    self->phase = COMMISSIONING_KNOWN;
    self->reported = 0;
    if (!units_are_coils(vehicle)) {
        events_raise_about(events, EVENT_CODE_LAG, response->lag, 0, VEC3_ZERO,
                           response->lag_sigma);
    }
}

/* One unit a tick, so that many cannot overfill the ring of events. */
static void report_effect(Commissioning *self, const Vehicle *vehicle, const Response *response,
                          Events *events)
{
    const int i = self->reported++, trial = self->identification.trials / 2;
    const bool coils = units_are_coils(vehicle);
    const double limit = units_limit(vehicle, i), torque = is_finite(limit) ? limit : 1;
    const vec3 effect = coils ? mat3_apply(response->effect, vec3_axis(i))
                              : identification_effect(&self->identification, trial, i);
    const double sigma = (coils ? 0 : unit_sigma(self, trial, i)) +
                         (UNMODELLED + coils * response->sigma) * vec3_norm(effect);
    events_raise_about(events, EVENT_CODE_EFFECT, torque, i + 1, vec3_scale(effect, torque),
                       sigma * torque);
}

OUT_OF_LINE void commissioning_observe(Commissioning *self, const Vehicle *vehicle,
                                       const Actuation *actuation, Situation *now, double elapsed,
                                       Events *events)
{
    Identification *id = &self->identification;
    const Estimate *state = &now->state;
    Response *response = &now->response;
    const bool fresh = state->fresh & VALID_RATE && !now->stale && navigation_has_gyro(state);
    vec3 explained = vec3_sub(state->rate_corrections, self->corrections);
    self->corrections = state->rate_corrections;
    if (response->known) {
        const vec3 gyroscopic = units_gyroscopic(response, state);
        vec3_grow(&explained, elapsed,
                  vec3_add(gyroscopic, mat3_apply(response->effect, actuation->dumped)));
    }
    identification_tick(id, actuation->units, elapsed, explained);
    const bool broken = elapsed > NEXT_TICK * vehicle->period ||
                        id->gap > MISSED_SAMPLES * vehicle->sensors.gyro.every + 2;
    id->seen = broken ? 0 : id->seen;
    self->spent += vehicle->period; /* ticks that were skipped are no time spent on it */
    self->reports = false;
    switch (self->phase) {
    case COMMISSIONING_PROBING:
        probe(self, vehicle, actuation, now, fresh, events);
        break;
    case COMMISSIONING_DAMPING:
        damp(self, vehicle, state);
        break;
    case COMMISSIONING_FOUND:
        identification_interpolate(id, &self->found);
        self->phase = COMMISSIONING_MEASURED;
        self->reports = true;
        break;
    case COMMISSIONING_MEASURED:
        conclude(self, vehicle, actuation, response, events);
        break;
    case COMMISSIONING_KNOWN:
        if (self->reported < id->units) {
            report_effect(self, vehicle, response, events);
        }
        if (state->modelled) {
            response->noise = dynamics_rate_noise(vehicle);
        } else if (fresh && !units_are_coils(vehicle)) {
            refinement_sample(&self->refinement, id, vehicle, actuation, now);
        }
        if (id->trials > 1 &&
            !(mat3_determinant(response->effect) > 0)) { /* some unit has changed its sign */
            commissioning_forget(self, response);
        }
        break;
    default:
        break;
    }
}

OUT_OF_LINE void commissioning_demand(Commissioning *self, const Vehicle *vehicle,
                                      const Situation *now, Demand *demand)
{
    demand->kind = DEMAND_KIND_TORQUE;
    demand->value = VEC3_ZERO;
    if (self->phase == COMMISSIONING_DAMPING) {
        demand->value = vec3_scale(now->state.rate, -self->braking);
    } else if (self->phase == COMMISSIONING_PROBING) {
        probe_step(&self->probe, units_count(vehicle), demand->unit_torques);
        demand->kind = units_are_fixed(vehicle) ? DEMAND_KIND_UNIT_TORQUES : DEMAND_KIND_TORQUE;
        demand->value = units_are_fixed(vehicle) ? VEC3_ZERO : vec3_load(demand->unit_torques);
    }
}
