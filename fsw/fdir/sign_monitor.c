#include "fsw/fdir/sign_monitor.h"

#include "fsw/navigation/sensors.h"
#include "fsw/orbit/ephemeris.h"

#define LEAST_TURN 0.05 /* [rad] for a comparison, and at least this many times the witness's */
#define OVER_NOISE 8    /* noise */
#define MOST_TURN 0.8   /* [rad], past which Δv is too far from linear */
#define SLOWEST 0.004   /* [rad/s]: a slower turn may be the gyro's bias, */
#define OVER_ORBIT 8    /* or for the field, below this many orbit rates, the field's own */
#define KEPT 0.97       /* of the sums, at each comparison */
#define LEAST_COUNT 6   /* comparisons */
#define CLEAR 0.17      /* a sign is clear when its 1σ is below this, */
#define NEAR_ONE 0.4    /* and its size is this near one */
#define GYRO_BIAS 0.01  /* [rad/s], 1σ: a MEMS gyro's at switch-on */
#define LEAST_RESIDUAL 1.5e-4 /* of all that a witness has seen */
#define BORNE_OUT 0.1
#define STRAY_MEMORY 86400.0 /* [s] */
#define MODEL_EVERY 5.0      /* [s] between comparisons with the field model */
#define WITHOUT_FIX 200   /* of them in a row, a sixth of an orbit, where the orbit may be wrong */
#define SHOWN_ANGLE 0.5   /* the cosine between Sun and field that shows its sign */
#define SHOWN_FIELD 12e-6 /* [T] RMS along an axis, that shows its sign in spite of any bias */

#define RIDGE 1e-9    /* of a trace: keeps a matrix invertible before every axis has turned */
#define PARALLEL 0.95 /* the cosine within which two sensors share an axis */

static void weigh(Witness *self)
{
    /* The bias is solved for and put back in, with its prior. */
    const double prior =
        greater(self->residual, LEAST_RESIDUAL * self->square) / (GYRO_BIAS * GYRO_BIAS);
    const mat3 loose = mat3_inverse(
        mat3_step(self->drifts, prior + RIDGE * mat3_trace(self->drifts), mat3_diagonal(1)));
    const mat3 taken = mat3_product(self->mixed, loose);
    const mat3 normal =
        mat3_step(self->normal, -1, mat3_product(taken, mat3_transpose(self->mixed)));
    const vec3 right = vec3_sub(self->right, mat3_apply(taken, self->drifted));
    const double floor = RIDGE * mat3_trace(self->normal);
    const mat3 inverse = mat3_inverse(mat3_step(normal, floor, mat3_diagonal(1)));
    const vec3 signs = mat3_apply(inverse, right), spread = {inverse.x.x, inverse.y.y, inverse.z.z};
    const double explained =
        vec3_dot(signs, right) + vec3_dot(self->drifted, mat3_apply(loose, self->drifted));
    /* Errors of the model repeat, so the residual is not divided among all the comparisons. */
    const double residual = self->residual =
        greater((self->square - explained) / LEAST_COUNT, LEAST_RESIDUAL * self->square);
    self->clear = self->reversed = 0;
    for (int k = 0; self->count > LEAST_COUNT && k < 3; k++) {
        const double sign = vec3_at(signs, k);
        if (residual * vec3_at(spread, k) < CLEAR * CLEAR && fabs(fabs(sign) - 1) < NEAR_ONE) {
            self->clear |= 1 << k;
            self->reversed |= (sign < 0) << k;
        }
    }
}

/* Fades the sum, and adds a bᵀ. */
static void gather(mat3 *sum, double kept, const mat3 *a, const mat3 *b)
{
    *sum = mat3_step(mat3_product(*a, mat3_transpose(*b)), kept, *sum);
}

static void add_comparison(Witness *self, vec3 before, vec3 after, double kept)
{
    const vec3 v = vec3_scale(vec3_add(after, before), 0.5), t = self->turn;
    const vec3 change = vec3_sub(after, before), along = vec3_times(t, change);
    const mat3 each = {{0, v.z, -v.y}, {-v.z, 0, v.x}, {v.y, -v.x, 0}}; /* row k is v × eₖ */
    const mat3 X = {vec3_scale(each.x, t.x), vec3_scale(each.y, t.y), vec3_scale(each.z, t.z)};
    const mat3 B = mat3_scale(each, self->age);
    gather(&self->normal, kept, &X, &X);
    gather(&self->mixed, kept, &X, &B);
    gather(&self->drifts, kept, &B, &B);
    self->right = vec3_step(mat3_apply(X, change), kept, self->right);
    self->drifted = vec3_step(mat3_apply(B, change), kept, self->drifted);
    self->square = kept * self->square + vec3_dot(change, change);
    self->across = mat3_step(mat3_outer(along, along), kept, self->across);
}

/* Whether θ · Δv is far nearer zero with the signs that it found than with those configured. */
static bool is_borne_out(const Witness *self)
{
    const vec3 configured = {1, 1, 1}, found = vec3_flipped(configured, self->reversed);
    return self->reversed == 7 ||
           vec3_dot(found, mat3_apply(self->across, found)) <
               BORNE_OUT * vec3_dot(configured, mat3_apply(self->across, configured));
}

/* True if it has made a comparison. */
static bool testify(Witness *self, const vec3 *seen, int count, double noise, double slowest)
{
    const double angle = vec3_norm(self->turn), least = greater(LEAST_TURN, OVER_NOISE * noise);
    const bool compared =
        self->started && angle > least && angle < MOST_TURN && angle > slowest * self->age;
    if (compared) {
        self->count = KEPT * self->count + 1;
        for (int i = 0; i < count; i++) {
            add_comparison(self, self->first[i], seen[i], i ? 1 : KEPT);
        }
        weigh(self);
    }
    if (!self->started || angle > least || self->age * slowest > least) {
        self->started = true;
        memcpy(self->first, seen, (size_t)count * sizeof(vec3));
        self->turn = VEC3_ZERO;
        self->age = 0;
    }
    return compared;
}

static vec3 in_gyro(const Sensors *sensors, const quat *mounting, const vec3 *reading)
{
    const vec3 body = quat_unmount(*mounting, *reading);
    return sensors->gyro.mounting.w == 1 ? body : quat_unrotate(sensors->gyro.mounting, body);
}

/* The magnetometer's axes that read against the model. */
static int against_model(SignMonitor *self, const FlightConfig *config, const Readings *r,
                         bool fixed)
{
    const Sensors *s = &config->vehicle.sensors;
    const vec3 field = self->model;
    const vec3 body =
        quat_unmount(s->star_tracker.mounting, quat_unrotate(quat_unit(r->attitude), field));
    const vec3 model = quat_unrotate(s->magnetometer.mounting, body);
    self->agreement = vec3_step(vec3_times(r->field, model), KEPT, self->agreement);
    self->modelled = vec3_step(vec3_times(model, model), KEPT, self->modelled);
    self->comparisons += self->comparisons <= LEAST_COUNT;
    int axes = 0;
    for (int k = 0; self->comparisons > LEAST_COUNT && k < 3; k++) {
        const double square = vec3_at(self->modelled, k),
                     sign = vec3_at(self->agreement, k) / square;
        if (square * (1 - KEPT) > SHOWN_FIELD * SHOWN_FIELD && fabs(fabs(sign) - 1) < NEAR_ONE) {
            axes |= (sign < 0) << k;
            self->field_vouched |= (sign > 0 && fixed) << k;
        }
    }
    /* A wrong attitude or orbit can mimic a reversal for a while, but seldom on every axis. */
    const vec3 left = vec3_sub(vec3_flipped(r->field, axes), model);
    const double allowed = NEAR_ONE * vec3_norm(model) + 2 * config->navigation.field_bias_sigma;
    self->opposed =
        axes && !(axes & self->field_vouched) && vec3_norm(left) < allowed ? self->opposed + 1 : 0;
    return self->opposed > (fixed ? 0 : WITHOUT_FIX) ? axes : 0;
}

/* With all its axes reversed a magnetometer turns as it should. But its angle to the Sun, which
 * needs no attitude, is then the supplement of the model's. */
static int against_sun(SignMonitor *self, const FlightConfig *config, const Readings *r,
                       const Situation *now)
{
    const Sensors *s = &config->vehicle.sensors;
    const vec3 field = self->model;
    const double model = vec3_dot(vec3_unit(field), ephemeris_sun(&config->almanac, now->time));
    const double read = vec3_dot(vec3_unit(quat_unmount(s->magnetometer.mounting, r->field)),
                                 quat_unmount(s->sun.mounting, r->sun));
    const bool opposite = fabs(model) > SHOWN_ANGLE && fabs(read + model) < SHOWN_ANGLE / 2;
    self->opposed = opposite ? self->opposed + 1 : 0;
    const Witness *witness = &self->witnesses[WITNESS_FIELD];
    return self->opposed > LEAST_COUNT && witness->clear == 7 && !witness->reversed ? 7 : 0;
}

/* The magnetometer's axis that is the gyro's axis k, as a bit; none if they are mounted askew. */
static int same_axis(const Sensors *s, int k)
{
    const vec3 axis =
        quat_unrotate(s->magnetometer.mounting, quat_unmount(s->gyro.mounting, vec3_axis(k)));
    return (fabs(axis.x) > PARALLEL) | (fabs(axis.y) > PARALLEL) << 1 |
           (fabs(axis.z) > PARALLEL) << 2;
}

/* The tracker and the Sun have the last word on the gyro. Where the field alone speaks, the verdict
 * is that with the fewest reversals. */
static void judge(SignMonitor *self, const Sensors *s, int *gyro, int *magnetometer)
{
    const Witness *tracker = &self->witnesses[WITNESS_TRACKER],
                  *sun = &self->witnesses[WITNESS_SUN];
    const Witness *field = &self->witnesses[WITNESS_FIELD];
    const int cleared = (tracker->clear & ~tracker->reversed) | (sun->clear & ~sun->reversed);
    *gyro = (tracker->reversed | sun->reversed) & ~cleared;
    self->vouched |= tracker->clear | sun->clear;
    if (*gyro || field->clear != 7 || !is_borne_out(field) || !sign_monitor_trusts_field(self)) {
        return;
    }
    const bool two = field->reversed == 3 || field->reversed == 5 || field->reversed == 6;
    if (!two && self->vouched != 7) {
        *gyro = field->reversed & self->vouched ? 0 : field->reversed;
        return;
    }
    for (int k = 0; k < 3; k++) {
        *magnetometer |= field->reversed >> k & 1 ? 0 : same_axis(s, k);
    }
}

OUT_OF_LINE ReversedAxes sign_monitor_step(SignMonitor *self, const FlightConfig *config,
                                           const Readings *r, uint32_t sound, const Situation *now,
                                           double elapsed)
{
    const Sensors *s = &config->vehicle.sensors;
    self->gap = sound & VALID_RATE ? 0 : self->gap + elapsed;
    const bool gyro = self->gap < 2 * sensor_interval(&config->vehicle, SENSOR_GYRO) &&
                      vec3_largest(self->rate) < s->gyro.range && s->gyro.fitted;
    const vec3 rate = sound & VALID_RATE ? r->rate : self->rate;
    const vec3 turn = vec3_scale(vec3_add(rate, self->rate), elapsed / 2);
    self->rate = rate;
    self->unmodelled += elapsed;
    Witness *witnesses = self->witnesses;
    for (int i = 0; i < WITNESSES; i++) {
        vec3_gain(&witnesses[i].turn, turn);
        witnesses[i].age += elapsed;
        witnesses[i].started &= gyro;
    }
    bool compared = false;
    int gyro_axes = 0, field_axes = 0;
    if (sound & VALID_ATTITUDE) {
        const mat3 sky = quat_to_matrix(r->attitude); /* its rows are the inertial axes */
        const vec3 seen[] = {in_gyro(s, &s->star_tracker.mounting, &sky.x),
                             in_gyro(s, &s->star_tracker.mounting, &sky.y)};
        compared |= testify(&witnesses[WITNESS_TRACKER], seen, 2, s->star_tracker.noise, SLOWEST);
    }
    if (sound & VALID_SUN) {
        const vec3 seen = in_gyro(s, &s->sun.mounting, &r->sun);
        compared |= testify(&witnesses[WITNESS_SUN], &seen, 1, s->sun.noise, SLOWEST);
    }
    if (sound & VALID_FIELD) {
        const double strength = vec3_norm(r->field) + TINY;
        const vec3 seen = in_gyro(s, &s->magnetometer.mounting, &r->field);
        compared |= testify(&witnesses[WITNESS_FIELD], &seen, 1, s->magnetometer.noise / strength,
                            greater(SLOWEST, OVER_ORBIT * config->vehicle.orbit_rate));
        const double model = vec3_norm(self->model);
        if (model > 0 && self->unmodelled < 2 * MODEL_EVERY) {
            const double kept = 1 - sensor_interval(&config->vehicle, SENSOR_FIELD) / STRAY_MEMORY;
            self->strayed = greater(fabs(strength / model - 1), kept * self->strayed);
        }
        if (self->ready && sign_monitor_trusts_field(self) && self->unmodelled < MODEL_EVERY &&
            sound & (VALID_ATTITUDE | VALID_SUN)) {
            self->ready = false;
            field_axes = sound & VALID_ATTITUDE ? against_model(self, config, r, now->state.fixed)
                                                : against_sun(self, config, r, now);
        }
    }
    /* The model is slow to work out, so it takes a tick on which the filter does not need it. */
    if (self->unmodelled > MODEL_EVERY && (!(sound & VALID_FIELD) || s->magnetometer.every < 2) &&
        now->state.valid & VALID_ORBIT && config->almanac.degree) {
        self->model = ephemeris_field(&config->almanac, now->time, now->state.position);
        self->unmodelled = 0;
        self->ready = true;
    }
    if (compared && !field_axes) {
        judge(self, s, &gyro_axes, &field_axes);
    }
    if (gyro_axes | field_axes) {
        *self = (SignMonitor){.vouched = self->vouched};
    }
    return (ReversedAxes){gyro_axes, field_axes};
}
