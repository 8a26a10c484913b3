/* A board that this machine emulates. */
#ifndef HIL_BOARDS_HOST_H
#define HIL_BOARDS_HOST_H

#include "hil/boards/board.h"

typedef struct {
    Board board;
    Unstuffer unstuffer;
    void *own;
    void (*sense)(void *own, int32_t tick, void *readings);
    void (*actuate)(void *own, const void *actuators, void *commands);
} Host;

#endif
