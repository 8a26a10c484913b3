#include "fsw/executive/dispatch.h"
#include "fsw/executive/flight.h"

#if FSW_FILTER || FSW_PROTECTION || FSW_SPARES
static void report_sources(const SensorSet *sources, int count, Telemetry *out)
{
    out->fused = 0;
    for (int i = 0; i < count; i++) {
        const Source *source = &sources->each[i];
        vec3_store(source->innovation, out->innovations + 3 * i);
        out->innovation_variances[i] = source->variance;
        out->test_ratios[i] = lesser(source->test_ratio, 1e30);
        out->fused |= source->fused << i;
    }
}
#endif

bool flight_telemetry(const Flight *flight, Telemetry *out)
{
    const FlightConfig *config = &flight->config;
    const Situation *now = &flight->now;
    const int32_t every = config->telemetry_every;
    if (every < 1 || (every > 1 && flight->events.tick % every)) {
        return false;
    }
    const Navigator *navigator = &flight->navigator;
    (void)navigator;
    const DeviceHealth *health = &flight->responses.health;
    out->time = now->time;
    out->mode = flight->modes.mode;
    out->law = config->controller.law;
    out->automatic = flight->modes.automatic;
    out->safe_law = health->safe_law;
    out->adapting = now->adapting;
    out->dumping = flight->actuation.dumping;
    out->valid = now->state.valid;
    out->failed_sensors = (int32_t)(health->isolated[GROUP_SENSORS] & FIRST_SENSORS);
    out->waiting = flight->commanding.waiting;
    out->attitude = now->state.attitude;
    out->target =
        flight->aiming.reference.rate_only ? now->state.attitude : flight->aiming.reference.q_RN;
    const TrackingError error = FSW_SHARING && flight->actuation.shared
                                    ? guidance_error(&flight->aiming.reference, &now->state)
                                    : now->error;
    out->error_angle = quat_angle(error.q_BR);
    out->interim = aiming_is_interim(&flight->aiming, config, &flight->modes, now);
    out->rate = now->state.rate;
    out->rate_error = vec3_norm(error.omega_BR_B);
    out->torque = now->applied_torque;
    out->scale = now->scale;
#if FSW_SELF_TUNING
    out->authority =
        config->controller.law == CONTROLLER_LAW_RCAC ? rcac_authority(flight->law_state) : 0;
#endif
    out->authority_doubt = now->response.sigma;
    out->lag = now->response.lag;
    out->lag_doubt = now->response.lag_sigma;
    out->probing = flight_is_probing(flight);
#if FSW_FILTER
    out->gyro_bias = navigator->filter.bias;
    out->attitude_covariance = navigation_covariance(navigator, &config->vehicle);
    out->field_bias = navigator->filter.field_bias;
    out->dipole = navigator->filter.dipole;
    out->disturbance = navigator->filter.torque;
#endif
    out->position = now->state.valid & VALID_ORBIT ? now->state.position : VEC3_ZERO;
    out->modelled_rate = now->state.modelled && now->state.valid & VALID_RATE;
#if FSW_CONES
    out->clearance = config->target.keep_out_count ? keeping_out_clearance(config, now) : 0;
#endif
    out->coils_steer = actuation_is_slow(&flight->actuation, &config->vehicle);
    out->failed_wheels = 0;
    for (int i = 0; i < config->vehicle.actuators.wheels.count; i++) {
        out->wheel_speeds[i] = now->state.wheel_speeds[i];
        out->failed_wheels += health->isolated[GROUP_WHEELS] >> i & 1;
    }
    for (int i = 0; FSW_CMGS && i < config->vehicle.actuators.cmgs.count; i++) {
        out->gimbal_angles[i] = now->state.gimbal_angles[i];
    }
    out->isolated_sensors = (int32_t)health->isolated[GROUP_SENSORS];
    out->isolated_wheels = health->isolated[GROUP_WHEELS];
    out->isolated_thrusters = health->isolated[GROUP_THRUSTERS];
    out->isolated_coils = health->isolated[GROUP_COILS];
#if FSW_FILTER || FSW_PROTECTION || FSW_SPARES
    report_sources(&navigator->sources, navigation_has_spares(config) ? MAX_SENSORS : SENSOR_KINDS,
                   out);
#endif
#if FSW_COMMISSIONING
    memcpy(out->monitor_ratios, flight->responses.ratios, sizeof out->monitor_ratios);
#endif
    return true;
}
