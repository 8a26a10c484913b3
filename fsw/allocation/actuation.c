#include "fsw/allocation/actuation.h"

#if FSW_SHARING
#include "fsw/allocation/coil_plan.h"
#endif

#define LONGEST_LAG 1.0 /* [s] that a wheel may lag by beyond what is configured */
#define PAST_BAND 1.1   /* of a dead band, which a data sheet gives only roughly */
#define LEAST_APART 0.1 /* [rad] for two wheels to count as a plane */
#define BIAS_TIME 20.0  /* [s] in which spare wheels reach their bias */
#define HELD_BACK                                                                                  \
    0.2                 /* of its limit: the rate of a set-point that its wheel has fallen behind, \
                         */
#define CREEP 0.05      /* and of one that follows an isolated wheel, as friction runs that down */
#define OVER_DRAG 6     /* a test's pulse: times the wheel's friction, */
#define TEST_SHARE 0.06 /* with this share of its limit, */
#define TEST_TIME 3.0   /* and what takes this long [s] to show on its tachometer */

#if FSW_SHARING
/* By Gram and Schmidt, for wheels that span a line or a plane. */
static mat3 span_of(const Wheels *wheels, uint32_t dead)
{
    mat3 span = mat3_diagonal(0);
    for (int i = 0; i < wheels->count && mat3_trace(span) < 1.5; i++) {
        const vec3 rest = vec3_sub(wheels->axes[i], mat3_apply(span, wheels->axes[i]));
        if (!(dead >> i & 1) && vec3_norm(rest) > LEAST_APART) {
            mat3_grow(&span, 1, mat3_outer(vec3_unit(rest), vec3_unit(rest)));
        }
    }
    return span;
}
#endif

OUT_OF_LINE void actuation_fit(Actuation *self, const Vehicle *vehicle, const DeviceHealth *health)
{
    const Actuators *a = &vehicle->actuators;
    if (FSW_THRUSTERS) {
        mixer_build(&self->thrusters, a->thrusters.axes, a->thrusters.count,
                    health->isolated[GROUP_THRUSTERS]);
    }
    self->following &= ~(self->reversed ^ health->reversed_wheels);
    self->reversed = health->reversed_wheels;
    const bool coils = mixer_build(&self->coils, a->magnetorquers.axes, a->magnetorquers.count,
                                   health->isolated[GROUP_COILS]);
    self->spans = mixer_build(&self->wheels, a->wheels.axes, a->wheels.count,
                              health->isolated[GROUP_WHEELS]) ||
                  !units_are_wheels(vehicle);
    self->shared = !self->spans && coils;
#if FSW_SHARING
    if (self->shared) {
        self->span = span_of(&a->wheels, health->isolated[GROUP_WHEELS]);
        self->relief =
            mat3_product(vehicle->inertia, coil_plan_mobility(&vehicle->inertia, &self->span));
    }
#endif
}

static void clear(double *commands, int count)
{
    for (int i = 0; i < count; i++) {
        commands[i] = 0;
    }
}

/* Coils rest on the ticks just before each of the magnetometer's samples. */
static bool coils_may_run(const Vehicle *vehicle, int32_t tick)
{
    const int32_t every = vehicle->sensors.magnetometer.every;
    return !vehicle->coil_pause || every < 1 || every - tick % every > vehicle->coil_pause;
}

/* By which a dipole must be stronger, to make up for those rests. */
static double coil_boost(const Vehicle *vehicle)
{
    const double every = vehicle->sensors.magnetometer.every;
    return vehicle->coil_pause ? every / greater(every - vehicle->coil_pause, 1) : 1;
}

static Given drive_coils(const Actuation *self, const Vehicle *vehicle, const Estimate *state,
                         bool as_dipole, vec3 demand, int32_t tick, double *dipoles)
{
    const Magnetorquers *coils = &vehicle->actuators.magnetorquers;
    const vec3 field = state->valid & VALID_FIELD ? state->field : VEC3_ZERO;
    if (!FSW_COILS || !coils_may_run(vehicle, tick)) {
        return (Given){VEC3_ZERO, 1};
    }
#if FSW_COILS
    if (!as_dipole) {
        return allocate_coil_torque(coils, self->coils.left_out, field, demand, dipoles);
    }
#endif
    (void)as_dipole;
    return allocate_dipole(coils, &self->coils, field, demand, dipoles);
}

/* Returns the external torque that it commands, which the wheels must then make up for. */
static vec3 dump(Actuation *self, const FlightConfig *config, const Estimate *state,
                 Commands *commands, Events *events)
{
    const Vehicle *vehicle = &config->vehicle;
    const Actuators *a = &vehicle->actuators;
    const double load = vec3_norm(state->stored_momentum) / vehicle->capacity;
    const bool wanted =
        state->valid & VALID_WHEELS &&
        load > (self->dumping ? config->modes.dump_below : config->modes.dump_above);
    if (wanted != self->dumping) {
        events_raise(events, EVENT_CODE_DUMPING, wanted);
    }
    self->dumping = wanted;
    const vec3 torque = vec3_scale(state->stored_momentum, -1 / config->modes.dump_time);
    if (!wanted) {
        return VEC3_ZERO;
    }
    return !FSW_THRUSTERS || a->magnetorquers.count
               ? drive_coils(self, vehicle, state, false, torque, events->tick, commands->dipoles)
                     .torque
               : allocate_thrusters(&a->thrusters, &self->thrusters, self->owed, torque,
                                    commands->thruster_torques)
                     .torque;
}

/* Adds as much of `wanted` as the limits allow, less the part that the body would feel. */
static void add_null_torques(const Actuation *self, const Wheels *wheels, double *wanted,
                             double *torques)
{
    const vec3 net = allocation_sum(wheels->axes, wanted, wheels->count);
    double share = 1;
    for (int i = 0; i < wheels->count; i++) {
        wanted[i] -= vec3_dot(self->wheels.rows[i], net);
        share =
            lesser((wheels->max_torque[i] - fabs(torques[i])) / (fabs(wanted[i]) + TINIEST), share);
    }
    for (int i = 0; share > 0 && i < wheels->count; i++) {
        torques[i] += share * wanted[i];
    }
    allocation_saturate(torques, wheels->max_torque, wheels->count);
}

/* Brings the wheels toward alternating speeds. */
static void bias_wheels(const Actuation *self, const Wheels *wheels, const double *speeds,
                        double bias, double *torques)
{
    double wanted[MAX_UNITS];
    for (int i = 0; i < wheels->count; i++) {
        const double error = (i % 2 ? -bias : bias) - speeds[i];
        wanted[i] = self->wheels.left_out >> i & 1 ? 0 : wheels->inertia[i] * error / BIAS_TIME;
    }
    add_null_torques(self, wheels, wanted, torques);
}

#if FSW_PROTECTION
/* A pulse toward rest that stands clear of friction, and of the tachometer's noise within seconds.
 * Spare wheels cancel it, unless the wheel is isolated, and so is not expected to answer. With none
 * to spare it takes the place of the law's command, which would otherwise undo it. */
OUT_OF_LINE static void test_wheel(Actuation *self, const Vehicle *vehicle, const double *speeds,
                                   double *torques)
{
    const Wheels *wheels = &vehicle->actuators.wheels;
    const Tachometers *sensor = &vehicle->sensors.tachometers;
    double wanted[MAX_UNITS] = {0};
    int i = 0;
    while (!(self->tested_wheel >> i & 1)) {
        i++;
    }
    const double most = wheels->max_torque[i];
    if (self->test_torque == 0) {
        const double size =
            OVER_DRAG * wheel_drag(wheels, i, speeds[i]) +
            (is_finite(most) ? TEST_SHARE * most : fabs(torques[i])) +
            wheels->inertia[i] * (sensor->resolution + 5 * sensor->noise) / TEST_TIME;
        self->test_torque = lesser(size, most / 2) * (speeds[i] > 0 ? -1 : 1);
    }
    const double spare = 1 - vec3_dot(self->wheels.rows[i], wheels->axes[i]);
    if (self->wheels.left_out >> i & 1 || spare < LEAST_APART) {
        torques[i] = self->test_torque;
    } else {
        wanted[i] = self->test_torque / spare;
        add_null_torques(self, wheels, wanted, torques);
    }
}
#endif

#if FSW_SHARING
/* The coils give their plan's torque. The wheels give the law's acceleration about their own axes,
 * whatever that torque does to them. */
OUT_OF_LINE static Given share(Actuation *self, const Vehicle *vehicle, const Situation *now,
                               vec3 torque, bool active, int32_t tick, Commands *commands)
{
    const vec3 wanted = vec3_scale(now->planned_torque, active ? coil_boost(vehicle) : 0);
    const vec3 coils =
        drive_coils(self, vehicle, &now->state, false, wanted, tick, commands->dipoles).torque;
    const vec3 beyond = vec3_sub(torque, coils);
    Given given = allocate_wheels(
        &vehicle->actuators.wheels, &self->wheels, now->state.wheel_speeds, vehicle->period,
        vec3_sub(beyond, mat3_apply(self->relief, beyond)), commands->wheel_torques);
    self->dumped = coils;
    vec3_gain(&given.torque, coils);
    return given;
}
#endif

OUT_OF_LINE static void cancel_dipole(const Actuation *self, const Vehicle *vehicle, vec3 dipole,
                                      double *dipoles)
{
    const Magnetorquers *coils = &vehicle->actuators.magnetorquers;
    for (int i = 0; i < coils->count; i++) {
        dipoles[i] -= coil_boost(vehicle) * vec3_dot(self->coils.rows[i], dipole);
    }
    allocation_saturate(dipoles, coils->max_dipole, coils->count);
}

OUT_OF_LINE static Effort effort_of(const Actuators *a, const Commands *commands)
{
    return (Effort){
        allocation_sum(a->magnetorquers.axes, commands->dipoles, a->magnetorquers.count),
        allocation_sum(a->thrusters.axes, commands->thruster_torques, a->thrusters.count),
        vec3_scale(allocation_sum(a->wheels.axes, commands->wheel_torques, a->wheels.count), -1)};
}

static Given drive_wheels(Actuation *self, const FlightConfig *config, const Estimate *state,
                          vec3 torque, bool active, Commands *commands, Events *events)
{
    const Wheels *wheels = &config->vehicle.actuators.wheels;
    const bool dumps = (FSW_COILS || FSW_THRUSTERS) && active && config->modes.dumping;
    const vec3 external = dumps ? dump(self, config, state, commands, events) : VEC3_ZERO;
    self->dumped = external;
    Given given =
        allocate_wheels(wheels, &self->wheels, state->wheel_speeds, config->vehicle.period,
                        vec3_sub(torque, external), commands->wheel_torques);
    vec3_gain(&given.torque, external);
    if (active && config->modes.wheel_bias != 0 && self->spans && state->valid & VALID_WHEELS) {
        bias_wheels(self, wheels, state->wheel_speeds, config->modes.wheel_bias,
                    commands->wheel_torques);
    }
    return given;
}

/* Commissioning's pulses, which go to each unit as they are. */
OUT_OF_LINE static Given drive_units(Actuation *self, const Vehicle *vehicle, const double *torques,
                                     Commands *commands)
{
    const Actuators *a = &vehicle->actuators;
    const bool wheels = units_are_wheels(vehicle);
    const uint32_t dead = actuation_left_out(self, vehicle);
    double *given = wheels ? commands->wheel_torques : commands->thruster_torques;
    vec3 sum = VEC3_ZERO;
    for (int i = 0; units_are_fixed(vehicle) && i < units_count(vehicle); i++) {
        const double limit = units_limit(vehicle, i);
        const double torque =
            dead >> i & 1 || !is_finite(torques[i]) ? 0 : clamp(torques[i], -limit, limit);
        given[i] = wheels ? 0 - torque : torque;
        vec3_grow(&sum, torque, wheels ? a->wheels.axes[i] : a->thrusters.axes[i]);
    }
    self->dumped = VEC3_ZERO;
    return (Given){sum, 1};
}

static Given drive(Actuation *self, const FlightConfig *config, const Situation *now,
                   const Demand *demand, bool active, Commands *commands, Events *events)
{
    const Vehicle *vehicle = &config->vehicle;
    const Actuators *a = &vehicle->actuators;
    const Estimate *state = &now->state;
#if FSW_CMGS
    if (demand->kind == DEMAND_KIND_GIMBAL_RATES) {
        return allocate_gimbal_rates(&a->cmgs, state->gimbal_angles, demand->gimbal_rates,
                                     commands->gimbal_rates);
    }
#endif
    if (FSW_COMMISSIONING && demand->kind == DEMAND_KIND_UNIT_TORQUES) {
        return drive_units(self, vehicle, demand->unit_torques, commands);
    }
    const bool by_dipole = FSW_COILS && demand->kind == DEMAND_KIND_DIPOLE;
    switch (by_dipole ? ACTUATORS_PRIMARY_MAGNETORQUERS : units_kind(vehicle)) {
    case ACTUATORS_PRIMARY_WHEELS:
#if FSW_SHARING
        if (self->shared) {
            return share(self, vehicle, now, demand->value, active, events->tick, commands);
        }
#endif
        return drive_wheels(self, config, state, demand->value, active, commands, events);
    case ACTUATORS_PRIMARY_MAGNETORQUERS:
        return drive_coils(self, vehicle, state, by_dipole,
                           vec3_scale(demand->value, now->planned ? coil_boost(vehicle) : 1),
                           events->tick, commands->dipoles);
#if FSW_CMGS
    case ACTUATORS_PRIMARY_CMGS:
        if (!active && vec3_norm(demand->value) == 0) {
            return (Given){VEC3_ZERO, 1}; /* not even null motion */
        }
        return allocate_cmg_torque(&a->cmgs, state->gimbal_angles, now->time, vehicle->period,
                                   demand->value, commands->gimbal_rates);
#endif
    default:
        return allocate_thrusters(&a->thrusters, &self->thrusters, self->owed, demand->value,
                                  commands->thruster_torques);
    }
}

#if FSW_COIL_CHECK
OUT_OF_LINE static void note_coils(Actuation *self, const Vehicle *vehicle, bool active,
                                   int32_t tick, Commands *commands)
{
    const Magnetorquers *coils = &vehicle->actuators.magnetorquers;
    for (int i = 0; i < coils->count; i++) {
        if (active && self->tested_coils >> i & 1 && coils_may_run(vehicle, tick)) {
            const double most =
                is_finite(coils->max_dipole[i]) ? coils->max_dipole[i] : self->most_dipole;
            commands->dipoles[i] = self->coil_signs >> i & 1 ? most : -most;
        }
        self->dipoles[i] = commands->dipoles[i];
        self->most_dipole = greater(self->most_dipole, fabs(commands->dipoles[i]));
    }
    self->thrusting =
        allocation_size(commands->thruster_torques, vehicle->actuators.thrusters.count) > 0;
}
#endif

#if FSW_COMMISSIONING
/* Rocks each motor from one edge of its dead band to the other, tick by tick, so that its mean
 * torque is the one asked for. What still falls within the band goes to the nearer edge, and the
 * next tick makes up the difference. */
static void dither(Actuation *self, const Wheels *wheels, int32_t tick, double *torques)
{
    for (int i = 0; i < wheels->count; i++) {
        const double band = PAST_BAND * wheels->dead_band[i], most = wheels->max_torque[i];
        if (band > 0) {
            const double owed = torques[i] - self->ahead[i],
                         wanted = owed + (tick % 2 ? band : -band) / 2;
            const double given = fabs(wanted) >= band ? wanted : wanted > 0 ? band : -band;
            self->ahead[i] = given - owed;
            torques[i] = clamp(given, -most, most);
        }
    }
}

static void note_units(Actuation *self, const Vehicle *vehicle, vec3 torque, int32_t tick,
                       Commands *commands)
{
    for (int i = 0; i < units_count(vehicle); i++) {
        self->units[i] = units_are_wheels(vehicle)  ? -commands->wheel_torques[i]
                         : units_are_fixed(vehicle) ? commands->thruster_torques[i]
                                                    : vec3_at(torque, i);
    }
    if (FSW_ROUGH_MOTORS && units_are_wheels(vehicle) &&
        vehicle->actuators.wheels.command == WHEELS_COMMAND_TORQUE) {
        dither(self, &vehicle->actuators.wheels, tick, commands->wheel_torques);
    }
}
#endif

/* For wheels that take a speed: sums the torques, from each wheel's speed. Until the tachometers
 * have been heard the wheels coast, since any set-point would be a guess. After that a reading
 * never moves a set-point, as it may be wrong: it only slows one that is further ahead than a sound
 * wheel could fall behind. An isolated wheel's creeps after it, so that it comes back with no jolt.
 */
OUT_OF_LINE static void set_speeds(Actuation *self, const Vehicle *vehicle, const Estimate *state,
                                   Commands *commands)
{
    const Wheels *wheels = &vehicle->actuators.wheels;
    const bool seen = state->valid & VALID_WHEELS;
    self->settling = greater(self->settling - vehicle->period, 0);
    for (int i = 0; i < wheels->count; i++) {
        const double sign = self->reversed >> i & 1 ? -1 : 1, speed = state->wheel_speeds[i];
        const double last = self->following >> i & 1 ? self->set_points[i] : speed;
        const double most = wheels->max_torque[i] * vehicle->period / wheels->inertia[i];
        const double behind = LONGEST_LAG + 4 * (vehicle->period + vehicle->delay + wheels->lag[i]);
        if (!(self->following >> i & 1)) { /* the wheel will now jump by its tachometer's error */
            const Tachometers *sensor = &vehicle->sensors.tachometers;
            const double error = 3 * sensor->noise + sensor->resolution / 2;
            self->settling =
                greater(self->settling, error > 0 ? error * vehicle->period / most +
                                                        vehicle->delay + 4 * wheels->lag[i]
                                                  : 0);
        }
        double step = sign * commands->wheel_torques[i] * vehicle->period / wheels->inertia[i];
        if (seen && step * (last - speed) > fabs(step) * behind * most / vehicle->period) {
            step = clamp(step, -HELD_BACK * most, HELD_BACK * most);
        } else if (seen && self->wheels.left_out >> i & 1 && step == 0) {
            step = clamp(speed - last, -CREEP * most, CREEP * most);
        }
        self->set_points[i] = clamp(last + step, -wheels->max_speed[i], wheels->max_speed[i]);
        commands->wheel_speeds[i] = sign * self->set_points[i];
    }
    self->following |= seen || !vehicle->sensors.tachometers.fitted ? UINT32_MAX : 0;
    commands->follow_speeds = self->following != 0;
}

Given actuation_step(Actuation *self, const FlightConfig *config, const Situation *now,
                     const Demand *demand, bool active, Commands *commands, Effort *effort,
                     Events *events)
{
    const Actuators *a = &config->vehicle.actuators;
    const int driven = demand->kind == DEMAND_KIND_TORQUE ? units_kind(&config->vehicle) : -1;
    clear(commands->thruster_torques,
          driven == ACTUATORS_PRIMARY_THRUSTERS ? 0 : a->thrusters.count);
    clear(commands->wheel_torques, driven == ACTUATORS_PRIMARY_WHEELS ? 0 : a->wheels.count);
    clear(commands->dipoles, a->magnetorquers.count);
    clear(commands->gimbal_rates, FSW_CMGS * a->cmgs.count);
    const Given given = drive(self, config, now, demand, active, commands, events);

#if FSW_PROTECTION
    if (FSW_WHEELS && self->tested_wheel && demand->kind == DEMAND_KIND_TORQUE && active) {
        test_wheel(self, &config->vehicle, now->state.wheel_speeds, commands->wheel_torques);
    } else {
        self->test_torque = 0;
    }
#endif
    if (FSW_COILS && FSW_FILTER && self->cancels && active &&
        coils_may_run(&config->vehicle, events->tick)) {
        cancel_dipole(self, &config->vehicle, now->state.dipole, commands->dipoles);
    }
#if FSW_COIL_CHECK
    if (self->notes_coils) {
        note_coils(self, &config->vehicle, active, events->tick, commands);
    }
#endif
    if (FSW_FILTER && effort) {
        *effort = effort_of(a, commands);
    }
#if FSW_COMMISSIONING
    if (self->measuring) {
        note_units(self, &config->vehicle, given.torque, events->tick, commands);
    }
    const bool monitored = config->protection.enabled || self->reversed;
    for (int i = 0; monitored && i < a->wheels.count; i++) {
        self->wheel_torques[i] = commands->wheel_torques[i];
        commands->wheel_torques[i] *= self->reversed >> i & 1 ? -1 : 1;
    }
#endif
    if (FSW_WHEEL_SPEEDS && a->wheels.command == WHEELS_COMMAND_SPEED) {
        set_speeds(self, &config->vehicle, &now->state, commands);
    }
    if (FSW_COILS && config->vehicle.coil_pause) {
        const bool running = allocation_size(commands->dipoles, a->magnetorquers.count) > 0;
        self->coils_busy =
            running ? config->vehicle.coil_pause : self->coils_busy - (self->coils_busy > 0);
    }
    return given;
}
