/* Serves any of the three roles to a harness: a frame in, a frame out. It allocates nothing, and
 * no frame, however made, can take it outside the memory that it was given. */
#ifndef HIL_BOARDS_BOARD_H
#define HIL_BOARDS_BOARD_H

#include "fsw/executive/flight.h"
#include "hil/boards/devices.h"
#include "hil/wire/frame.h"

/* What a harness of one age knows. A board sends it no more than that. */
typedef struct {
    uint32_t layouts[3];                              /* by role */
    int readings, commands, answer, event, telemetry; /* fields of each */
    int event_codes;
} Revision;

typedef struct {
    const char *name;
    uint32_t roles;        /* bit r: it serves role r */
    uint32_t clock_hz;     /* of port_clock */
    unsigned char *memory; /* the configuration, then the waypoints, then the role's state */
    size_t bytes;

    const Revision *revision; /* that the greeting asked for */
    bool greeted, started;
    bool spoiled; /* by a LOAD that was refused part of the way through */
    bool driving; /* an actuator was last commanded, not zeroed */
    uint32_t session, number, role, waypoints;
    int32_t last_tick;
    uint32_t stepped; /* bit i: tick last_tick − i was */
    uint32_t event_cursor;
    Flight *flight;
    Commands commands;
    size_t reply_length;
    uint8_t reply[MAX_FRAME];
} Board;

/* The sensor role's use of the board's memory, so that it takes none from flight's. */
typedef struct {
    SensorConfig config;
    SensorModels models;
    Readings readings;
    Board *board;
} Sensing;

/* A free-running count, which times each step. The port provides it. */
uint32_t port_clock(void);

/* `memory` is aligned for a double. */
void board_start(Board *board, const char *name, uint32_t roles, uint32_t clock_hz, void *memory,
                 size_t bytes);

/* Returns the length of the frame to send back, which is in board->reply; 0 for none. */
size_t board_handle(Board *board, const uint8_t *frame, size_t length);

/* Zeroes the actuators if `silence` [s] without a command is too long. True if it just did. */
bool board_check_timeout(Board *board, double silence);

#endif
