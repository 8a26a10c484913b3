/* Which devices flight uses, and how. Only the table of responses and the ground write it. */
#ifndef FSW_DEVICES_HEALTH_H
#define FSW_DEVICES_HEALTH_H

#include "fsw_records.h"

/* Sensors are counted as in sensors.h, and the rest as the configuration lists them. */
enum { GROUP_SENSORS, GROUP_WHEELS, GROUP_THRUSTERS, GROUP_COILS, GROUPS };

enum { B_DOT_AS_CONFIGURED, B_DOT_REVERSED, B_DOT_STOPPED };

/* All zero when every device is sound. Each mask has a bit for each device of its group. */
typedef struct {
    uint32_t isolated[GROUPS];
    uint32_t by_ground[GROUPS]; /* those of them that only the ground restores */
    uint32_t tested[GROUPS];    /* wheels and coils that are being sent a test signal */
    uint32_t reversed_wheels;
    uint8_t reversed_gyro,
        reversed_field; /* a bit for each axis of the first gyro and magnetometer */
    bool rewired;       /* some actuator's axis has been corrected */
    bool safe_law;      /* it points, in place of the chosen law */
    uint8_t b_dot;
} DeviceHealth;

#endif
