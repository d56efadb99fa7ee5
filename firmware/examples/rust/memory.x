/* QEMU's mps2-an386, with no more flash and RAM than a small microcontroller has. */
MEMORY {
    FLASH : ORIGIN = 0, LENGTH = 64K
    RAM : ORIGIN = 0x20000000, LENGTH = 32K
}
