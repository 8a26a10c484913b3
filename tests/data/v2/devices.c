/* A user's devices for `slewkit firmware --devices`, with all that any port offers to drivers. */
#include "hil/boards/devices.h"
#include "hil/firmware/port.h"

static uint32_t began;
static volatile double interrupted; /* [s] after the set-up */

void Interrupt40_Handler(void)
{
    interrupted = (double)(port_clock() - began) / port_clock_hz();
}

void device_set_up(void)
{
    began = port_clock();
    port_enable_interrupt(40);
}

void device_sense(SensorModels *models, int32_t tick, const Stimulus *stimulus, Readings *readings)
{
    sensors_read(models, tick, stimulus, readings);
    const vec3 read[] = {readings->attitude.v, readings->rate,     readings->field,
                         readings->sun,        readings->position, readings->velocity};
    const int32_t all = VALID_ATTITUDE | VALID_RATE | VALID_FIELD | VALID_SUN | VALID_ORBIT |
                        VALID_WHEELS | VALID_GIMBALS;
    const double sum = read[1].x + readings->wheel_speeds[0] + readings->gimbal_angles[0] +
                       stimulus->ideal.rate.x + stimulus->dipole.x;
    readings->valid &= is_finite(sum) ? all : 0;
}

void device_actuate(const Actuators *actuators, const Commands *commands, Commands *delivered)
{
    actuators_deliver(actuators, commands, delivered);
    for (int i = actuators->wheels.count; i < MAX_UNITS; i++) {
        delivered->wheel_torques[i] = 0;
    }
}
