#include "fsw/fdir/fdir.h"

#include "fsw/commissioning/wiring.h"

#define LONGEST_TEST 30.0 /* [s] of a wheel's, which then has shown nothing */
#define WHEELS_FIRST 20   /* times its persistence, that commissioning awaits a wheel's verdict */
#define OBEYS 0.4         /* of its due change of speed, that a sound wheel gains under pulses, */
#define WRONG_WAY 0.3     /* and that a reversed one loses, */
#define BY_SIGMAS 3       /* beyond this many σ */
#define ALIASED_TURN 1.0  /* [rad] within the loop's lag, past which B-dot pushes the wrong way */

/* The rest are a Finding's fields. A measurement that is made only now and then counts as 1 s. */
#define REPORT(name, ...) responses_take(to, MONITOR_##name, &(Finding){.group = __VA_ARGS__})

#if FSW_PROTECTION
HOT void fdir_check_samples(Fdir *self, const Responder *to, const Sensed *sensed,
                            const Navigator *navigator, const Situation *now, uint32_t spoiled)
{
    const FlightConfig *config = to->config;
    const uint32_t claimed = sensors_claimed(sensed->readings);
    const int sensors = navigation_has_spares(config) ? MAX_SENSORS : SENSOR_KINDS;
    self->sound = 0;
    const double sigma = sqrt(mat3_trace(navigation_covariance(navigator, &config->vehicle)));
    for (int i = 0; i < sensors; i++) {
        if (!sensor_is_fitted(config, i) && !(claimed >> i & 1)) {
            continue;
        }
        const double interval = sensor_interval(&config->vehicle, i);
        const bool arrived = sensed->arrived >> i & 1;
        self->silence[i] = claimed >> i & 1 ? -sensed->elapsed : self->silence[i];
        const double silent =
            silence_ratio(&self->silence[i], config, now, i, sigma, sensed->elapsed);
        REPORT(SENSOR_SILENT, GROUP_SENSORS, i, silent, sensed->elapsed);
        if ((claimed & ~spoiled) >> i & 1) {
            REPORT(SENSOR_INVALID, GROUP_SENSORS, i, !arrived, interval);
        }
        if (arrived) {
            self->stuck.moved[i] *= to->table->health.isolated[GROUP_SENSORS] >> i & 1;
            const double stuck = stuck_ratio(&self->stuck, &config->vehicle, sensed->readings, i);
            REPORT(SENSOR_STUCK, GROUP_SENSORS, i, stuck, interval);
            self->sound |= (uint32_t)(stuck < 1) << i;
            self->repeating = (self->repeating & ~(1u << i)) | (uint32_t)(stuck > 0) << i;
        } else if (silent >= 1 || (claimed & ~spoiled) >> i & 1) {
            self->stuck.moved[i] = UINT32_MAX; /* its fault is not that it stands still */
            REPORT(SENSOR_RECOVERED, GROUP_SENSORS, i, 0, interval);
        }
    }
}

static void check_sources(Fdir *self, const Responder *to, const Sensed *sensed,
                          const Observed *seen)
{
    const Vehicle *vehicle = &to->config->vehicle;
    const SensorSet *sources = &seen->navigator->sources;
    const uint32_t *isolated = &to->table->health.isolated[GROUP_SENSORS];
    for (int i = 0; sensed->arrived >> i; i++) {
        const Source *source = &sources->each[i];
        const double interval = sensor_interval(vehicle, i);
        const uint32_t axes = units_mask(i == SENSOR_WHEELS ? vehicle->actuators.wheels.count : 3);
        if (sensed->arrived >> i & 1) {
            REPORT(SENSOR_RECOVERED, GROUP_SENSORS, i,
                   (*isolated & self->sound) >> i & 1 && !source->rejections &&
                       !(axes & ~self->stuck.moved[i]),
                   interval);
            REPORT(SENSOR_JUMP, GROUP_SENSORS, i, source->jump, interval);
            /* A unit in use that may be stuck is no witness against its spare. */
            const int used = sources_chosen(sources, sensor_kind(i));
            const bool outvoted =
                source->outvoted && (i == used || !((self->repeating & ~*isolated) >> used & 1));
            REPORT(SENSOR_OUTVOTED, GROUP_SENSORS, i, outvoted ? source->test_ratio : 0, interval);
        }
    }
#if FSW_FILTER
    const Mekf *filter = &seen->navigator->filter;
    const int gyro = sources_chosen(sources, SENSOR_GYRO);
    double moved = 0;
    if (filter->known && navigation_has_gyro(&seen->now->state) &&
        self->handovers == sources->handovers) {
        moved = bias_ratio(&self->bias, &to->config->navigation, sensor_settings(vehicle, gyro),
                           &filter->bias, mekf_variance(filter, GYRO_BIAS), sources->fastest,
                           sensed->elapsed);
    } else {
        self->bias.variance[1] = 0;
        self->handovers = sources->handovers;
    }
    REPORT(GYRO_BIAS, GROUP_SENSORS, gyro, moved, sensed->elapsed);
#endif
    /* A reversed axis gets its own sensor isolated, which must then still be heard. */
    const uint32_t unheard = (*isolated & ~(uint32_t)(VALID_RATE | VALID_FIELD)) |
                             to->table->health.by_ground[GROUP_SENSORS];
    const ReversedAxes axes = sign_monitor_step(&self->signs, to->config, sensed->readings,
                                                self->sound & ~unheard, seen->now, sensed->elapsed);
    if (axes.gyro | axes.field) {
        REPORT(SENSOR_SIGN, GROUP_SENSORS, axes.gyro ? SENSOR_GYRO : SENSOR_FIELD, 1, 1,
               axes.gyro | axes.field);
    }
}

static void check_wheels(Fdir *self, const Responder *to, const Sensed *sensed,
                         const Observed *seen)
{
    const Vehicle *vehicle = &to->config->vehicle;
    DeviceHealth *health = &to->table->health;
    const bool sampled = self->sound & VALID_WHEELS;
    const double interval = sensor_interval(vehicle, SENSOR_WHEELS);
    const bool heard = !(health->isolated[GROUP_SENSORS] & VALID_WHEELS);
    self->testing = health->tested[GROUP_WHEELS] ? self->testing + seen->elapsed : 0;
    if (self->testing > LONGEST_TEST || (self->testing > 0 && !heard)) {
        responses_end_test(to->table, GROUP_WHEELS, UINT32_MAX);
        self->wheels.started = false;
    }
    self->wheels.started &= heard && self->reversed == health->reversed_wheels;
    self->reversed = health->reversed_wheels;
    wheel_monitor_step(&self->wheels, vehicle, seen->now, seen->actuation->wheel_torques,
                       &seen->actuation->dumped, sampled ? sensed->readings->wheel_speeds : NULL,
                       seen->elapsed);
    double stuck = 0, misread = 0, departs = 0;
    self->wheels.started &= !seen->navigator->sources.each[SENSOR_WHEELS].rejections;
    for (int i = 0; sampled && i < vehicle->actuators.wheels.count; i++) {
        const uint32_t bit = UINT32_C(1) << i;
        const bool isolated = health->isolated[GROUP_WHEELS] & bit,
                   tested = health->tested[GROUP_WHEELS] & bit;
        const bool may_test = !health->tested[GROUP_WHEELS] && seen->steering && heard &&
                              !commissioning_busy(seen->commissioning);
        const WheelRatios ratios =
            wheel_monitor_ratios(&self->wheels, to->config, seen->now, i, tested, isolated);
        REPORT(WHEEL_DEAD, GROUP_WHEELS, i, ratios.dead, interval);
        REPORT(WHEEL_REVERSED, GROUP_WHEELS, i, ratios.reversed, interval, ratios.by_tachometer);
        departs = greater(departs, isolated ? 0 : ratios.departs);
        REPORT(WHEEL_SLOW, GROUP_WHEELS, i,
               may_test && ratios.dead < 1 && ratios.reversed < 1 ? ratios.slow : 0, interval);
        REPORT(WHEEL_RETRY, GROUP_WHEELS, i, isolated && may_test, interval);
        if (isolated) {
            REPORT(ACTUATOR_RECOVERED, GROUP_WHEELS, i, tested ? ratios.follows : 0, interval);
        }
        stuck = greater(stuck, ratios.stuck);
        misread = greater(misread, ratios.misread);
        if (tested && (ratios.follows >= 1 || (isolated && ratios.dead >= 1))) {
            responses_end_test(to->table, GROUP_WHEELS, bit);
        }
        if (tested != ((health->tested[GROUP_WHEELS] & bit) != 0)) {
            wheel_monitor_restart(&self->wheels, i);
        }
    }
    if (sampled) {
        REPORT(TACHOMETER_MISMATCH, GROUP_SENSORS, SENSOR_WHEELS, misread, interval);
        REPORT(TACHOMETER_STUCK, GROUP_SENSORS, SENSOR_WHEELS, stuck, interval);
        self->wheels.questioned = departs > 0.25;
    }
}

static void check_law(Fdir *self, const Responder *to, const Observed *seen)
{
    const bool slow = actuation_is_slow(seen->actuation, &to->config->vehicle);
    const double elapsed = seen->elapsed;
    self->law.started &= seen->law_flies;
    const LawRatios ratios = seen->law_flies
                                 ? law_ratios(&self->law, to->config, seen->now, slow, elapsed)
                                 : (LawRatios){0, 0};
    REPORT(LAW_STALLED, GROUPS, 0, ratios.stalled, elapsed, LAW_STALLED);
    REPORT(LAW_DIVERGING, GROUPS, 0, ratios.diverging, elapsed);
}
#endif

/* Reports each measured axis that is not the configured one. Most often it is another unit's. */
static void check_axes(const Responder *to, int group, const vec3 *axes, const vec3 *configured,
                       int count, uint32_t passed_over)
{
    vec3 before[MAX_UNITS];
    memcpy(before, configured, (size_t)count * sizeof(vec3));
    for (int i = 0; i < count; i++) {
        if (!((passed_over | to->table->health.isolated[group]) >> i & 1)) {
            REPORT(ACTUATOR_AXIS, group, i, wiring_axis_ratio(axes[i], before[i]), 1, 0,
                   wiring_nearest(axes[i], before, count));
        }
    }
}

/* At the end of each round of commissioning's pulses, and once it has found the response. */
OUT_OF_LINE static void check_units(const Responder *to, const Observed *seen)
{
    const Vehicle *vehicle = &to->config->vehicle;
    const bool wheels = units_are_wheels(vehicle),
               found = seen->commissioning->phase == COMMISSIONING_MEASURED;
    const int group = wheels ? GROUP_WHEELS : GROUP_THRUSTERS, count = units_count(vehicle);
    const vec3 *configured =
        wheels ? vehicle->actuators.wheels.axes : vehicle->actuators.thrusters.axes;
    const uint32_t *isolated = &to->table->health.isolated[group];
    UnitResponse units[MAX_UNITS];
    vec3 axes[MAX_UNITS];
    double feeble[MAX_UNITS] = {0};
    bool witnessed = false; /* some tachometer follows its commands, so not all are just late */
    for (int i = 0; i < count; i++) {
        units[i] = commissioning_unit(seen->commissioning, vehicle, i);
        axes[i] = units[i].effect;
        witnessed |= fabs(units[i].follows) - BY_SIGMAS * units[i].follows_sigma > OBEYS;
    }
    if (found && count > 3 && seen->actuation->spans) {
        wiring_feeble_ratios(axes, configured, count, *isolated, feeble);
    }
    for (int i = 0; i < count; i++) {
        const UnitResponse *unit = &units[i];
        const double margin = BY_SIGMAS * unit->follows_sigma;
        const double still = witnessed && !unit->heard ? OBEYS / (unit->moves + margin) : 0;
        const uint32_t reversed = to->table->health.reversed_wheels;
        REPORT(ACTUATOR_DEAD, group, i,
               greater(still, fabs(unit->follows) - margin > OBEYS ? 0 : feeble[i]), 1);
        /* The second bound makes the odds on a reversed motor as long as those on `gate` σ. */
        const double backwards =
            -unit->follows / greater(WRONG_WAY + margin,
                                     square(to->config->navigation.gate * unit->follows_sigma / 2));
        REPORT(ACTUATOR_AXIS, group, i, found ? backwards : 0, 1);
        axes[i] = vec3_scale(axes[i], reversed == to->table->health.reversed_wheels ? 1 : -1);
    }
    if (found) {
        wiring_axes(axes, configured, count, *isolated,
                    seen->actuation->spans ? NULL : &vehicle->inertia);
        check_axes(to, group, axes, configured, count, 0);
    }
}

HOT void fdir_check_vehicle(Fdir *self, const Responder *to, const Sensed *sensed,
                            const Observed *seen)
{
    const Vehicle *vehicle = &to->config->vehicle;
    const Situation *now = seen->now;
    const Commissioning *commissioning = seen->commissioning;
    const double elapsed = seen->elapsed;
    const bool protects = FSW_PROTECTION && to->config->protection.enabled;
    bool gyroless = false, questioned = false;
    (void)sensed;
    responses_forget_tries(to->table, elapsed);
#if FSW_PROTECTION
    if (protects) {
        check_sources(self, to, sensed, seen);
        if (FSW_WHEELS && vehicle->actuators.wheels.count) {
            check_wheels(self, to, sensed, seen);
        }
        check_law(self, to, seen);
        questioned = self->wheels.questioned || to->table->health.tested[GROUP_WHEELS];
        gyroless = seen->law_flies && seen->navigator->failed & VALID_RATE &&
                   to->config->navigation.filter == NAVIGATION_FILTER_NONE;
    }
#endif
    REPORT(LAW_UNSUPPORTED, GROUPS, 0, gyroless || seen->unserved, elapsed,
           gyroless ? LAW_WITHOUT_GYRO : LAW_WITHOUT_RESPONSE);
    if (commissioning->reports && units_are_fixed(vehicle)) {
        check_units(to, seen);
    }
    /* A vehicle that goes against a response that is known soon has the law at its limit. */
    const bool strained = now->scale < 1 || commissioning->refinement.excited > 0;
    const bool wanted =
        now->response.known ? strained : protects || commissioning->phase == COMMISSIONING_FAILED;
    const bool measurable = wanted && seen->steering && navigation_has_gyro(&now->state) &&
                            !commissioning_busy(commissioning) && units_are_fixed(vehicle) &&
                            seen->actuation->spans && commissioning->identification.units &&
                            !(seen->navigator->failed & VALID_WHEELS);
    self->torque.started &= measurable;
    const double mismatch = measurable ? torque_ratio(&self->torque, vehicle, now, elapsed) : 0;
    REPORT(TORQUE_MISMATCH, GROUPS, 0, mismatch,
           measurable ? elapsed / self->torque.stretch / (questioned ? WHEELS_FIRST : 1) : 0);
}

#if FSW_COIL_CHECK
void fdir_check_coils(const Responder *to, const CoilCheck *check, double elapsed)
{
    const DeviceHealth *health = &to->table->health;
    const uint32_t tested = health->tested[GROUP_COILS], isolated = health->isolated[GROUP_COILS];
    vec3 axes[MAX_UNITS];
    uint32_t silent = ~tested;
    for (int i = 0; i < check->coils && (isolated || check->reports); i++) {
        REPORT(COIL_RETRY, GROUP_COILS, i, isolated >> i & 1 && !tested, elapsed);
        const CoilResponse coil =
            coil_check_response(check, &to->config->vehicle.actuators.magnetorquers, i);
        if (check->reports == COILS_LISTENED && !(isolated >> i & 1) &&
            !health->tested[GROUP_COILS]) {
            REPORT(COIL_MISMATCH, GROUP_COILS, i, coil.mismatch, LONGEST_STRETCH);
        } else if (check->reports == COILS_MEASURED && tested >> i & 1) {
            REPORT(ACTUATOR_RECOVERED, GROUP_COILS, i,
                   isolated >> i & 1 ? 1 / (coil.weakness + TINY) : 0, 1);
            REPORT(ACTUATOR_DEAD, GROUP_COILS, i, coil.weakness, 1);
        } else if (check->reports == COILS_UNCLEAR && tested >> i & 1) {
            REPORT(ACTUATOR_DEAD, GROUP_COILS, i, lesser(coil.weakness, coil.mismatch), 1);
        }
        axes[i] = coil.axis;
        silent |= (uint32_t)(coil.weakness >= 1) << i; /* it shows no direction */
    }
    if (check->reports == COILS_MEASURED) {
        check_axes(to, GROUP_COILS, axes, to->config->vehicle.actuators.magnetorquers.axes,
                   check->coils, silent);
    }
    if (check->reports > COILS_LISTENED) {
        responses_end_test(to->table, GROUP_COILS, tested);
    }
}

void fdir_check_detumbling(Fdir *self, const Responder *to, const Observed *seen,
                           const CoilCheck *check)
{
    const Vehicle *vehicle = &to->config->vehicle;
    const Estimate *state = &seen->now->state;
    const DeviceHealth before = to->table->health;
    if (!seen->b_dot || before.b_dot == B_DOT_STOPPED ||
        (before.tested[GROUP_COILS] && check && check->listening)) {
        self->energy = (EnergyMonitor){0};
    } else if (state->fresh & VALID_FIELD) {
        const double interval = sensor_interval(vehicle, SENSOR_FIELD);
        const bool aliased = vec3_norm(state->rate) * (vehicle->delay + interval) > ALIASED_TURN;
        const int detail = !check || !(state->valid & VALID_RATE) || state->modelled ? COILS_UNSEEN
                           : check->baffled || aliased ? COILS_UNMEASURABLE
                                                       : COILS_MEASURABLE;
        const int tests = to->table->coil_tests;
        REPORT(DETUMBLE_ENERGY, GROUPS, 0, energy_ratio(&self->energy, vehicle, seen->now),
               interval, detail);
        if (tests != to->table->coil_tests || before.b_dot != to->table->health.b_dot) {
            energy_monitor_rebase(&self->energy);
        }
    }
}
#endif
