/* QEMU's mps2-an386, with no more flash and RAM than a small microcontroller has. */
MEMORY {
    FLASH : ORIGIN = 0, LENGTH = 128K
    RAM : ORIGIN = 0x20000000, LENGTH = 64K
    EXTERNAL : ORIGIN = 0x21000000, LENGTH = 16M
}

SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text .text.* .rodata .rodata.*) } > FLASH
    .ARM.exidx : { *(.ARM.exidx* .ARM.extab*) } > FLASH
    .data : { data_start = .; *(.data .data.*) data_end = .; } > RAM AT > FLASH
    data_image = LOADADDR(.data);
    .bss (NOLOAD) : { *(.bss .bss.* COMMON) bss_end = .; } > RAM
    .buffers (NOLOAD) : { *(.buffers) } > EXTERNAL AT > EXTERNAL
    stack_end = bss_end;
    stack_top = ORIGIN(RAM) + LENGTH(RAM);
}
