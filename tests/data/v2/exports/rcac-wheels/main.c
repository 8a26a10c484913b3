/* A user's program, which calls every function of the header. It exits 0 if all is well. */
#include <math.h>
#include <stdio.h>

#include "slewkit_flight.h"

static SlewkitFlight flight; /* all of its memory */
static double q[4] = {1, 0, 0, 0}, rate[3], wheels[3];

static void sense(SlewkitReadings *readings)
{
    readings->valid = SLEWKIT_VALID_ATTITUDE | SLEWKIT_VALID_RATE | SLEWKIT_VALID_WHEELS;
    for (int i = 0; i < 4; i++) {
        readings->attitude[i] = q[i];
    }
    for (int i = 0; i < 3; i++) {
        readings->rate[i] = rate[i];
        readings->wheel_speeds[i] = wheels[i];
    }
}

static void drive(const SlewkitCommands *commands)
{
    const double dt = 1.0 / SLEWKIT_RATE, w = q[0], v[3] = {q[1], q[2], q[3]};
    for (int i = 0; i < 3; i++) { /* 3 kg·m², with rotors of 0.1 kg·m² */
        const int j = (i + 1) % 3, k = (i + 2) % 3;
        q[0] -= dt / 2 * v[i] * rate[i];
        q[i + 1] += dt / 2 * (w * rate[i] + v[j] * rate[k] - v[k] * rate[j]);
    }
    const double size = sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
    for (int i = 0; i < 4; i++) {
        q[i] /= size;
    }
    for (int i = 0; i < 3; i++) {
        rate[i] -= dt * commands->wheel_torques[i] / 3;
        wheels[i] += dt * commands->wheel_torques[i] * (1 / 0.1 + 1 / 3.0);
    }
}

#define REQUIRE(condition)                                                                         \
    if (!(condition)) {                                                                            \
        printf("line %d: %s\n", __LINE__, #condition);                                             \
        return 1;                                                                                  \
    }

static SlewkitTelemetry telemetry;
static int seen[64]; /* how many events of each code */

static void fly_until(double time)
{
    while (slewkit_time(&flight) < time) {
        SlewkitReadings readings = {0};
        SlewkitCommands commands;
        SlewkitEvent event;
        sense(&readings);
        slewkit_step(&flight, &readings, &commands);
        drive(&commands);
        slewkit_telemetry(&flight, &telemetry);
        while (slewkit_event(&flight, &event)) {
            if (event.code < 64) {
                seen[event.code]++;
            }
        }
    }
}

static SlewkitAnswer send(SlewkitTelecommand command)
{
    SlewkitAnswer answer;
    slewkit_command(&flight, &command, &answer);
    return answer;
}

int main(void)
{
    static uint8_t saved[SLEWKIT_SAVED_BYTES];
    const int torque = SLEWKIT_ACTUATORS_WHEELS_MAX_TORQUE;
    REQUIRE(slewkit_self_test(&flight) == NULL);
    REQUIRE(slewkit_restore(&flight, saved, sizeof saved) == SLEWKIT_DAMAGED);
    slewkit_init(&flight);
    fly_until(60);
    REQUIRE(telemetry.error_angle < 0.01 && seen[SLEWKIT_EVENT_AUTHORITY]);
    REQUIRE(telemetry.mode == SLEWKIT_MODE_POINT && telemetry.law == SLEWKIT_LAW_RCAC);

    REQUIRE(slewkit_save(&flight, saved));
    REQUIRE(slewkit_restore(&flight, saved, sizeof saved) == SLEWKIT_RESTORED);
    REQUIRE(slewkit_set_time(&flight, 100));

    const SlewkitTelecommand set = {1, SLEWKIT_DO_SET, torque, 3, 0, {0.05, 0.06, 0.07}};
    const SlewkitTelecommand get = {2, SLEWKIT_DO_GET, torque, 0, 0, {0}};
    const SlewkitTelecommand aim = {3, SLEWKIT_DO_TARGET, 0, 7, 105, {1, 0, 0, 0, 0, 0, 0}};
    REQUIRE(send(set).verdict == SLEWKIT_VERDICT_DONE);
    REQUIRE(send(get).values[2] == 0.07);
    REQUIRE(send(aim).verdict == SLEWKIT_VERDICT_SCHEDULED);
    fly_until(200);
    REQUIRE(seen[SLEWKIT_EVENT_TARGET] == 1 && fabs(q[0]) > 0.9999);
    return 0;
}
