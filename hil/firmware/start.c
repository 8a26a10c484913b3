/* From reset to main. */
#include <string.h>

#include "hil/firmware/port.h"

/* From the linker script. */
extern char stack_top[], data_load[], data_start[], data_size[], bss_start[], bss_size[];

int main(void);

__attribute__((used)) static void started(void)
{
    memcpy(data_start, data_load, (size_t)data_size);
    memset(bss_start, 0, (size_t)bss_size);
    main();
}

#ifdef __riscv
__attribute__((naked, section(".entry"))) void core_reset(void)
{
    __asm volatile("la sp, stack_top\n j started");
}
#else
#define COPROCESSOR_ACCESS REGISTER(0xe000ed88)

void core_reset(void)
{
#ifdef __ARM_FP
    COPROCESSOR_ACCESS |= 0xfu << 20;
    __asm volatile("dsb\n isb");
#endif
    started();
}

__attribute__((section(".entry"), used)) static const struct {
    void *stack;
    void (*reset)(void);
} FIRST_VECTORS = {stack_top, core_reset};
#endif
