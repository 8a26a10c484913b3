/* The two functions that make a board a sensor or an actuator. Those in devices.c are models; to
 * use real devices, build with a file of your own: slewkit firmware PORT --devices FILE.c */
#ifndef HIL_BOARDS_DEVICES_H
#define HIL_BOARDS_DEVICES_H

#include "sim/devices/actuators.h"
#include "sim/devices/sensors.h"

/* Fills in this tick's readings, and sets a bit of readings->valid for each that is new.
 * Real sensors ignore `models` and `stimulus`. */
void device_sense(SensorModels *models, int32_t tick, const Stimulus *stimulus, Readings *readings);

/* Drives the actuators, and says what they deliver. It is called with zeros when a run ends, and
 * when commands stop coming. */
void device_actuate(const Actuators *actuators, const Commands *commands, Commands *delivered);

#endif
