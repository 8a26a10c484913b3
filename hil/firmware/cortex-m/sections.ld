/* A port's memory.ld names FLASH and RAM. The stack comes first, so that overflowing it faults. */
ENTRY(core_reset)
SECTIONS
{
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(8); } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    .stack (NOLOAD) : { . += 16K; stack_top = .; } > RAM
    .data : ALIGN(8) { *(.data*) . = ALIGN(8); } > RAM AT > FLASH
    .bss (NOLOAD) : ALIGN(8) { *(.bss*) *(COMMON) . = ALIGN(8); free_start = .; } > RAM
    data_load = LOADADDR(.data);
    data_start = ADDR(.data);
    data_size = SIZEOF(.data);
    bss_start = ADDR(.bss);
    bss_size = SIZEOF(.bss);
    free_size = ORIGIN(RAM) + LENGTH(RAM) - free_start;
}
