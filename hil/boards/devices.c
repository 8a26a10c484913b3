#include "hil/boards/devices.h"

void device_sense(SensorModels *models, int32_t tick, const Stimulus *stimulus, Readings *readings)
{
    sensors_read(models, tick, stimulus, readings);
}

void device_actuate(const Actuators *actuators, const Commands *commands, Commands *delivered)
{
    actuators_deliver(actuators, commands, delivered);
}
