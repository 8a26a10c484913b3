/* The functions that make a board a sensor or an actuator, on the bench or flying alone. Those in
 * devices.c are models; for real devices, give your own: slewkit firmware PORT --devices FILE.c
 *
 * hil/firmware/port.h has the clock and the interrupts, and examples/ has a whole set of drivers.
 */
#ifndef HIL_BOARDS_DEVICES_H
#define HIL_BOARDS_DEVICES_H

#define FSW_BY_VALUE /* a driver's vectors are plain functions' arguments, on any chip */
#include "sim/devices/actuators.h"
#include "sim/devices/sensors.h"

/* Optional. It is called once after each reset, before the others, with the clock running. */
void device_set_up(void);

/* Fills in this tick's readings, and sets a bit of readings->valid for each that is new. Real
 * sensors ignore `stimulus`, and of `models` use only `config`, which says when each is due. */
void device_sense(SensorModels *models, int32_t tick, const Stimulus *stimulus, Readings *readings);

/* Drives the actuators, and says what they deliver. It is called with zeros when a run ends, when
 * commands stop coming, and after each reset of an image that flies alone. */
void device_actuate(const Actuators *actuators, const Commands *commands, Commands *delivered);

#endif
