/* Devices that stand in for real ones: they talk to `slewkit plant`, on the second serial line. */
#include "fsw_configuration.h"
#include "hil/boards/devices.h"
#include "hil/firmware/port.h"
#include "hil/wire/frame.h"
#include "hil/wire/pack.h"

#define LONGEST_WAIT 0.6 /* of a tick, for the readings */

enum { STUFFING = MAX_FRAME / 254 + 3 };

static Unstuffer unstuffer;
static uint32_t number;

static void tell(uint32_t kind, int32_t tick, const Commands *commands)
{
    uint8_t stream[STUFFING + MAX_FRAME], *frame = stream + STUFFING;
    Writer out = {frame, stream + sizeof stream - 4, false};
    write_head(&out, &(Head){kind, 0, ++number}, kind, commands ? 1 : 3);
    if (commands) {
        write_record(&out, &commands_layout, commands);
    } else {
        write_whole(&out, (uint32_t)tick);
        write_whole(&out, FLIGHT_IDENTITY);
        write_whole(&out, FLIGHT_SHAPE);
    }
    const size_t length = frame_stuff(frame, crc_seal(frame, (size_t)(out.at - frame)), stream);
    for (size_t i = 0; i < length;) {
        i += port_offer(1, stream[i]);
    }
}

void device_set_up(void)
{
    port_open_second_line();
}

/* An answer to an earlier tick is taken as stale, unless this tick's follows in time. */
void device_sense(SensorModels *models, int32_t tick, const Stimulus *stimulus, Readings *readings)
{
    (void)stimulus;
    const uint32_t began = port_clock();
    const uint32_t timeout = (uint32_t)(LONGEST_WAIT * models->config->period * port_clock_hz());
    tell(KIND_SENSE, tick, NULL);
    while (port_clock() - began < timeout) {
        const int byte = port_poll_second_line();
        const size_t length = byte < 0 ? 0 : unstuffer_feed(&unstuffer, (uint8_t)byte);
        if (!length) {
            continue;
        }
        Reader in = {unstuffer.frame, unstuffer.frame + crc_check(unstuffer.frame, length), false};
        const Head head = read_head(&in);
        if (!in.failed && head.kind == KIND_SENSE + KIND_REPLY) {
            read_record(&in, &readings_layout, readings);
            if (in.failed) {
                readings->valid = readings->extra_valid = 0;
            }
            if (head.number == number) {
                return;
            }
            readings->valid |= VALID_STALE;
        }
    }
}

void device_actuate(const Actuators *actuators, const Commands *commands, Commands *delivered)
{
    (void)actuators;
    tell(KIND_DRIVE, 0, commands);
    *delivered = *commands;
}
