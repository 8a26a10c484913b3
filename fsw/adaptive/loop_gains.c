#include "fsw/adaptive/loop_gains.h"

#include "fsw/devices/units.h"
#include "fsw/navigation/sensors.h"

/* The bandwidth is the least of these five. */
#define PER_SAMPLE 0.6    /* over a gyro's interval and half the lag, which the predictor covers */
#define PER_LAG 0.43      /* over the lag, as that is known only to a share of itself */
#define QUICKEST 4.0      /* [1/s]: faster gains nothing in a slew, and excites more modes */
#define PER_AUTHORITY 7.0 /* times its root, past which only a small error is answered in full */
#define NOISE_SHARE 0.1   /* of the authority, that the gyro's noise may command */

#define SLOPE 0.65         /* of the bandwidth */
#define TRIM 0.3           /* of the bandwidth */
#define QUIET_HOLD 0.002   /* of the authority: the rate is filtered if noise commands more, */
#define SLOWEST_FILTER 3.0 /* but by a filter at least this many times as quick as the loop */
#define TRACKER_SHARE 0.3  /* of the gyro's noise, that the tracker's may add through the bias */
#define LEAST_RIPPLE 0.02  /* of the authority, for a tick */

/* times slower than the slope, at most, so that a bias is always followed */
#define SLOWEST_BIAS 20
#define RIPPLE_SIGMAS 8 /* of the gyro's noise, within which a swing is no mode */

static double widest_dead_band(const Vehicle *vehicle)
{
    double band = 0;
    for (int i = 0; units_are_wheels(vehicle) && i < vehicle->actuators.wheels.count; i++) {
        band = greater(band, vehicle->actuators.wheels.dead_band[i]);
    }
    return band;
}

OUT_OF_LINE LoopGains loop_gains_for(const Vehicle *vehicle, const Response *response,
                                     double easing)
{
    const double interval = sensor_interval(vehicle, SENSOR_GYRO), noise = response->noise;
    LoopGains gains = {.averaged = units_are_coils(vehicle),
                       .inertia = response->inertia,
                       .weakest = units_weakest(vehicle, response->inertia),
                       .slowness = response->lag + interval / 2,
                       .rate_gain = 1};
    const double sampled =
        1 / greater((interval + response->lag / 2) / PER_SAMPLE, response->lag / PER_LAG);
    if (gains.averaged) { /* so the loop must be as slow as the orbit */
        gains.bandwidth = lesser(sampled, 3 * vehicle->orbit_rate);
        gains.slope = lesser(gains.bandwidth / 4, vehicle->orbit_rate / 2);
        return gains;
    }
    const double afforded =
        lesser(PER_AUTHORITY * sqrt(gains.weakest), NOISE_SHARE * gains.weakest / noise);
    gains.bandwidth = (1 - easing) * lesser(lesser(sampled, QUICKEST), afforded);
    gains.slope = SLOPE * gains.bandwidth;
    gains.trim = TRIM * gains.bandwidth;

    const double restless = gains.bandwidth * noise / (QUIET_HOLD * gains.weakest);
    gains.rate_gain =
        lesser(greater(1 / (restless * restless), SLOWEST_FILTER * gains.bandwidth * interval), 1);
    gains.slowness += interval * (1 / gains.rate_gain - 1);
    const double trusted = TRACKER_SHARE * noise / (vehicle->sensors.star_tracker.noise + TINY);
    gains.bias_gain = vehicle->period * clamp(trusted, gains.slope / SLOWEST_BIAS,
                                              lesser(2 * gains.bandwidth, sampled / 2));
    const double dither = 2 * widest_dead_band(vehicle) * mat3_norm(response->effect);
    gains.ripple =
        RIPPLE_SIGMAS * noise + vehicle->period * greater(dither, LEAST_RIPPLE * gains.weakest);
    return gains;
}
