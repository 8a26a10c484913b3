#include "fsw/executive/dispatch.h"
#include "fsw/executive/flight.h"

static bool is_interim(const Flight *flight)
{
    if (flight->modes.mode != MODE_POINT) {
        return flight->reference.rate_only || flight->modes.automatic;
    }
#if FSW_CONES
    if (flight->detour.started && !flight->detour.joined) {
        return true;
    }
#endif
    const int32_t needs = VALID_ATTITUDE | guidance_needs(&flight->config.target);
    return flight->reference.rate_only || needs & ~flight->now.state.valid ||
           (flight->ramp.started && flight->ramp.under_way);
}

bool flight_telemetry(const Flight *flight, Telemetry *out)
{
    const FlightConfig *config = &flight->config;
    const Situation *now = &flight->now;
    const int32_t every = config->telemetry_every;
    if (every < 1 || (every > 1 && flight->events.tick % every)) {
        return false;
    }
    const Navigator *navigator = &flight->navigator;
    out->time = now->time;
    out->mode = flight->modes.mode;
    out->law = config->controller.law;
    out->automatic = flight->modes.automatic;
    out->safe_law = flight->safe_law;
    out->adapting = now->adapting;
    out->dumping = flight->actuation.dumping;
    out->valid = now->state.valid;
    out->failed_sensors = navigator->failed;
    out->waiting = flight->commanding.waiting;
    out->attitude = now->state.attitude;
    out->target = flight->reference.rate_only ? now->state.attitude : flight->reference.q_RN;
    const TrackingError error = FSW_SHARING && flight->actuation.shared
                                    ? guidance_error(&flight->reference, &now->state)
                                    : now->error;
    out->error_angle = quat_angle(error.q_BR);
    out->interim = is_interim(flight);
    out->rate = now->state.rate;
    out->rate_error = vec3_norm(error.omega_BR_B);
    out->torque = now->applied_torque;
    out->scale = now->scale;
#if FSW_SELF_TUNING
    out->authority =
        config->controller.law == CONTROLLER_LAW_RCAC ? rcac_authority(flight->law_state) : 0;
#endif
    out->authority_doubt = now->response.doubt;
    out->lag = now->response.lag;
    out->lag_doubt = now->response.lag_doubt;
    out->probing = flight_is_probing(flight);
#if FSW_FILTER
    out->gyro_bias = navigator->filter.bias;
    out->attitude_covariance = navigation_doubt(navigator);
    out->field_bias = navigator->filter.field_bias;
    out->dipole = navigator->filter.dipole;
    out->disturbance = navigator->filter.torque;
#endif
    out->position = now->state.valid & VALID_ORBIT ? now->state.position : VEC3_ZERO;
    out->modelled_rate = now->state.modelled && now->state.valid & VALID_RATE;
#if FSW_CONES
    out->clearance = config->target.keep_out_count ? flight_clearance(flight) : 0;
#endif
    out->coils_steer = actuation_is_slow(&flight->actuation, &config->vehicle);
    out->failed_wheels = 0;
    for (int i = 0; i < config->vehicle.actuators.wheels.count; i++) {
        out->wheel_speeds[i] = now->state.wheel_speeds[i];
        out->failed_wheels += flight->actuation.dead_wheels >> i & 1;
    }
    for (int i = 0; FSW_CMGS && i < config->vehicle.actuators.cmgs.count; i++) {
        out->gimbal_angles[i] = now->state.gimbal_angles[i];
    }
    return true;
}
