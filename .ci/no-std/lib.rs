//! A sender as a microcontroller would link it.
//!
//! If anything under it brought in `std`, there would be two panic handlers. If anything brought in
//! `alloc`, there would be no global allocator. Either stops the build.

#![no_std]

use cliffless_wire::envelope::{Framing, Id};
use cliffless_wire::group::{Geometry, Level, ShardEncoder};
use cliffless_wire::object::{Content, Object};

const PACKET_SIZE: usize = 22;
const PACKETS: usize = 4;
const LEVELS: [Level; 2] = [Level { k: 2, rows: 3 }, Level { k: 3, rows: 5 }];

/// Makes a packet of a short message, and gives its length, or 0 if the settings are wrong.
#[unsafe(no_mangle)]
pub extern "C" fn make_packet(position: u64, buffer: &mut [u8; PACKET_SIZE]) -> usize {
    let object = Object { content: Content::Payload, name: "hi", bytes: b"Hello", check: None };
    Geometry::new(&Framing::FULL, PACKET_SIZE, PACKETS, false)
        .and_then(|geometry| ShardEncoder::new(Id(1), Framing::FULL, geometry, &LEVELS, &object))
        .map_or(0, |encoder| encoder.write_packet(position, buffer).len())
}

#[panic_handler]
fn halt(_: &core::panic::PanicInfo) -> ! {
    loop {
        core::hint::spin_loop();
    }
}
