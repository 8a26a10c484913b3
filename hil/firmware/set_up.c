#include "hil/boards/devices.h"

/* For devices that need none. */
__attribute__((weak)) void device_set_up(void)
{
}
