/* Runs the self-test where there is a terminal. On a board, call slewkit_self_test yourself. */
#include <stdio.h>

#include "slewkit_flight.h"

int main(void)
{
    static SlewkitFlight scratch;
    const char *fault = slewkit_self_test(&scratch);
    if (fault) {
        printf("The self-test FAILED: %s\n", fault);
        return 1;
    }
    puts("The self-test passed: every command has the simulator's bits.");
    return 0;
}
