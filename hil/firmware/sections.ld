/* A port's memory.ld names FLASH and RAM, and the build gives stack_size. The stack comes first, so
 * that overflowing it faults. What is `.retained` is in no segment, so that no loader clears it. */
ENTRY(core_reset)
PHDRS { code PT_LOAD; data PT_LOAD; }
SECTIONS
{
    .text : {
        KEEP(*(.entry)) KEEP(*(.vectors)) *(.text*) *(.rodata*) *(.srodata*) . = ALIGN(8);
    } > FLASH :code
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    .stack (NOLOAD) : { . += stack_size; stack_top = .; } > RAM :NONE
    .data : ALIGN(8) { *(.data*) *(.sdata*) . = ALIGN(8); } > RAM AT > FLASH :data
    .bss (NOLOAD) : ALIGN(8) { *(.bss*) *(.sbss*) *(COMMON) . = ALIGN(8); } > RAM :NONE
    .retained (NOLOAD) : ALIGN(8) { *(.noinit*) . = ALIGN(8); free_start = .; } > RAM :NONE
    /DISCARD/ : { *(.eh_frame*) }
    data_load = LOADADDR(.data);
    data_start = ADDR(.data);
    data_size = SIZEOF(.data);
    bss_start = ADDR(.bss);
    bss_size = SIZEOF(.bss);
    free_size = ORIGIN(RAM) + LENGTH(RAM) - free_start;
}
