/* Drivers for an STM32F405: a Bosch BMI088 gyro, a PNI RM3100 magnetometer, and three coils.
 * They have run only against stand-ins for the registers, and never on the parts themselves.
 *
 * - PB8 and PB9 are I2C1's SCL and SDA. Pull each up to 3.3 V, and ground the address pins.
 * - PA6, PA7 and PB0 give PWM at 20 kHz to the enable input of each coil's bridge, as a DRV8838.
 * - PC0, PC1 and PC2 go to its phase input, and are high for a positive dipole.
 *
 * Pull the enable inputs down, since a reset leaves every pin floating. A coil's `max_dipole` must
 * be what it gives at full duty. Registers are from RM0090, Bosch's data sheet BST-BMI088-DS001 and
 * PNI's RM3100 user manual. */
#include "hil/boards/devices.h"
#include "hil/firmware/stm32f405/chip.h"

static bool has_passed(uint32_t since, uint32_t microseconds)
{
    return port_clock() - since > microseconds * (port_clock_hz() / 1000000);
}

static void pause(uint32_t microseconds)
{
    for (const uint32_t began = port_clock(); !has_passed(began, microseconds);) {
    }
}

/* ---- I2C, polled. No wait is endless, so a loose wire costs a reading and not a reset. ---- */

#define I2C1 0x40005400
#define I2C(offset) REGISTER(I2C1 + (offset))
#define SCL PIN('B', 8)
#define SDA PIN('B', 9)

enum { CR1 = 0, CR2 = 4, DR = 0x10, SR1 = 0x14, SR2 = 0x18, CCR = 0x1c, TRISE = 0x20 };
enum { ON = 1, START = 1 << 8, STOP = 1 << 9, ACK = 1 << 10, SOFT_RESET = 1 << 15 };
enum { STARTED = 1, ADDRESSED = 2, STALLED = 4, RECEIVED = 1 << 6, CAN_SEND = 1 << 7 };
enum { ERRORS = 7 << 8, FAST_MODE = 1 << 15, LONGEST_BYTE = 500 /* [µs] */ };

static void i2c_start(void)
{
    /* A sensor that was cut off in the middle of a byte holds SDA low until it is clocked out. */
    chip_write_pin(SCL, true);
    chip_set_pin(SCL, PIN_OUTPUT | PIN_OPEN_DRAIN);
    for (int i = 0; i < 2 * 9; i++) {
        chip_write_pin(SCL, i % 2);
        pause(5);
    }
    chip_set_pin(SCL, 4 | PIN_OPEN_DRAIN);
    chip_set_pin(SDA, 4 | PIN_OPEN_DRAIN);
    const uint32_t bus_hz = chip_clock_peripheral(I2C1), megahertz = bus_hz / 1000000;
    I2C(CR1) = SOFT_RESET;
    I2C(CR1) = 0;
    I2C(CR2) = megahertz;
    I2C(CCR) = FAST_MODE | (bus_hz + 3 * 400000 - 1) / (3 * 400000);
    I2C(TRISE) = megahertz * 300 / 1000 + 1;
    I2C(CR1) = ON;
}

static bool i2c_await(uint32_t flag)
{
    const uint32_t began = port_clock();
    uint32_t status;
    while (!((status = I2C(SR1)) & (flag | ERRORS)) && !has_passed(began, LONGEST_BYTE)) {
    }
    if (status & ERRORS || !(status & flag)) {
        I2C(CR1) |= STOP;
        pause(20);
        i2c_start();
        return false;
    }
    return true;
}

static bool i2c_address(int device, bool reading)
{
    for (const uint32_t began = port_clock();
         I2C(CR1) & STOP && !has_passed(began, LONGEST_BYTE);) {
    }
    I2C(CR1) = ON | ACK | START;
    if (!i2c_await(STARTED)) {
        return false;
    }
    I2C(DR) = (uint32_t)device << 1 | reading;
    if (!i2c_await(ADDRESSED)) {
        return false;
    }
    (void)I2C(SR2); /* which lets the transfer go on */
    return true;
}

static bool i2c_send(int device, const uint8_t *bytes, int count)
{
    bool well = i2c_address(device, false);
    for (int i = 0; well && i < count; i++) {
        I2C(DR) = bytes[i];
        well = i2c_await(i + 1 < count ? CAN_SEND : STALLED);
    }
    if (well) {
        I2C(CR1) |= STOP;
    }
    return well;
}

static bool i2c_write(int device, uint8_t address, uint8_t value)
{
    return i2c_send(device, (const uint8_t[]){address, value}, 2);
}

/* Three bytes or more. The last must get no acknowledgement, so the bus is let stall before it. */
static bool i2c_read(int device, uint8_t address, uint8_t *bytes, int count)
{
    bool well = i2c_send(device, &address, 1) && i2c_address(device, true);
    for (int left = count; well && left > 0; left--) {
        well = i2c_await(left == 3 || left == 2 ? STALLED : RECEIVED);
        if (well && left == 3) {
            I2C(CR1) &= ~(uint32_t)ACK;
        } else if (well && left == 2) {
            I2C(CR1) |= STOP;
        }
        bytes[count - left] = (uint8_t)I2C(DR);
    }
    return well;
}

/* ---- The gyro ---- */

enum { BMI088 = 0x68, CHIP_ID = 0, RANGE = 0x0f, BANDWIDTH = 0x10, IS_BMI088 = 0x0f };
enum { NARROWEST = 4, AT_100_HZ = 7 };
#define WIDEST (2000 * FSW_PI / 180) /* [rad/s]; each higher setting halves it */

/* The range is checked on every sample, since a sensor that has browned out forgets it. */
static bool read_gyro(double range, vec3 *rate)
{
    int setting = NARROWEST;
    while (setting && WIDEST / (1 << setting) < range * (1 - 1e-6)) {
        setting--;
    }
    uint8_t data[8], settings[3];
    if (!i2c_read(BMI088, CHIP_ID, data, 8) || data[0] != IS_BMI088 ||
        !i2c_read(BMI088, RANGE, settings, 3)) {
        return false;
    }
    if (settings[0] != setting || (settings[1] & 15) != AT_100_HZ) {
        if (i2c_write(BMI088, RANGE, (uint8_t)setting)) {
            i2c_write(BMI088, BANDWIDTH, AT_100_HZ);
        }
        return false;
    }
    double counts[3];
    for (int i = 0; i < 3; i++) { /* the ends count as the full range, so flight knows it clipped */
        const int16_t count = (int16_t)(data[2 + 2 * i] | data[3 + 2 * i] << 8);
        counts[i] = count == INT16_MAX ? 32768 : count;
    }
    *rate = vec3_scale(vec3_load(counts), WIDEST / (1 << setting) / 32768);
    return true;
}

/* ---- The magnetometer, at the 200 cycles that it starts with ---- */

enum { RM3100 = 0x20, POLL = 0, RESULTS = 0x24, STATUS = 0x34, IS_RM3100 = 0x22 };
enum { THREE_AXES = 0x70, READY = 0x80, LONGEST_MEASUREMENT = 15000 /* [µs]; it takes 7 ms */ };
#define TESLA_A_COUNT (1e-6 / 75)

/* It measures now, and not continuously, so that the coils have been at rest throughout. */
static bool read_magnetometer(vec3 *field)
{
    const uint32_t began = port_clock();
    uint8_t status[3] = {0}, data[9];
    bool well = i2c_write(RM3100, POLL, THREE_AXES);
    while (well && !(status[0] & READY)) {
        pause(1000);
        well = i2c_read(RM3100, STATUS, status, 3) && status[2] == IS_RM3100 &&
               !has_passed(began, LONGEST_MEASUREMENT);
    }
    if (!well || !i2c_read(RM3100, RESULTS, data, 9)) {
        return false;
    }
    double counts[3];
    for (int i = 0; i < 3; i++) {
        counts[i] = (int8_t)data[3 * i] * 65536 + data[3 * i + 1] * 256 + data[3 * i + 2];
    }
    *field = vec3_scale(vec3_load(counts), TESLA_A_COUNT);
    return true;
}

/* ---- The coils ---- */

#define TIM3 0x40000400
#define TIMER(offset) REGISTER(TIM3 + (offset))

enum { CONTROL = 0, EVENTS = 0x14, MODES = 0x18, OUTPUTS = 0x20, RELOAD = 0x2c, DUTIES = 0x34 };
enum { PWM = 0x68, COILS = 3, PWM_HZ = 20000 };

static void start_coils(void)
{
    static const int ENABLES[COILS] = {PIN('A', 6), PIN('A', 7), PIN('B', 0)};
    const uint32_t counts = 2 * chip_clock_peripheral(TIM3) / PWM_HZ;
    TIMER(RELOAD) = counts - 1;
    TIMER(MODES) = PWM << 8 | PWM;
    TIMER(MODES + 4) = PWM;
    TIMER(OUTPUTS) = 0x111;
    TIMER(EVENTS) = 1; /* takes up those settings, with the duties at zero */
    TIMER(CONTROL) = 1;
    for (int i = 0; i < COILS; i++) {
        chip_set_pin(PIN('C', i), PIN_OUTPUT);
        chip_set_pin(ENABLES[i], 2);
    }
}

/* ---- What slewkit calls ---- */

void device_set_up(void)
{
    start_coils();
    pause(30000); /* for the gyro to start */
    i2c_start();
}

static bool is_due(int32_t fitted, int32_t every, int32_t tick)
{
    return fitted && (every < 2 || tick % every == 0);
}

void device_sense(SensorModels *models, int32_t tick, const Stimulus *stimulus, Readings *readings)
{
    (void)stimulus;
    const Gyro *gyro = &models->config->sensors.gyro;
    const Magnetometer *magnetometer = &models->config->sensors.magnetometer;
    readings->valid = 0;
    if (is_due(gyro->fitted, gyro->every, tick) && read_gyro(gyro->range, &readings->rate)) {
        readings->valid |= VALID_RATE;
    }
    if (is_due(magnetometer->fitted, magnetometer->every, tick) &&
        read_magnetometer(&readings->field)) {
        readings->valid |= VALID_FIELD;
    }
}

void device_actuate(const Actuators *actuators, const Commands *commands, Commands *delivered)
{
    const Magnetorquers *coils = &actuators->magnetorquers;
    const double full = TIMER(RELOAD) + 1;
    *delivered = (Commands){0};
    for (int i = 0; i < COILS && i < coils->count; i++) {
        const double share = commands->dipoles[i] / coils->max_dipole[i];
        const uint32_t duty = (uint32_t)(clamp(fabs(share), 0, 1) * full + 0.5);
        chip_write_pin(PIN('C', i), share > 0);
        TIMER(DUTIES + 4 * i) = duty;
        delivered->dipoles[i] =
            duty ? (share > 0 ? 1 : -1) * coils->max_dipole[i] * duty / full : 0;
    }
}
