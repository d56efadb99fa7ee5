//! Sends a frame buffer as 48 compact packets of 128 bytes, and then 12 of repair.
//!
//! It runs on QEMU's mps2-an386. The camera is a test card, and the radio prints each packet in
//! hexadecimal, which `cliffless recv --from hex:PATH --header compact` reads.

#![no_std]
#![no_main]

use cliffless_flight::{
    Encoder, Error, Frame, Framing, Ids, PixelFormat, Plan, Settings, Workspace,
};
use cortex_m_rt::entry;
use cortex_m_semihosting::{debug, heprintln, hprint, hprintln};
use panic_semihosting as _;

const WIDTH: u16 = 320;
const HEIGHT: u16 = 240;
const PACKET_SIZE: usize = 128;
const PACKETS: usize = 48;
const REPAIR: usize = 12;
/// On a real board this is a random number, the time or a count of boots.
const SEED: u64 = 1;

#[entry]
fn main() -> ! {
    // `entry` makes these safe to use. They are static so that they are not on the stack.
    static mut WORKSPACE: Workspace = Workspace::new();
    static mut CODED: [u8; PACKETS * PACKET_SIZE] = [0; _];

    let outcome = send_picture(WORKSPACE, CODED).inspect_err(|error| heprintln!("{}", error));
    loop {
        debug::exit(outcome.map_err(|_| ()));
    }
}

fn send_picture(workspace: &mut Workspace, coded: &mut [u8]) -> Result<(), Error> {
    let mut settings = Settings::new(PACKET_SIZE, PACKETS);
    settings.framing = Framing::COMPACT;
    let (plan, mut ids) = (Plan::new(&settings)?, Ids::new(SEED, None));

    let frame = Frame::new(WIDTH, HEIGHT, PixelFormat::Rgb565BigEndian, read_camera)?;
    let mut encoder = Encoder::new(frame, workspace, &mut coded[..plan.capacity()]);
    while !encoder.step()? {
        // Feed the watchdog here.
    }

    let packets = plan.packets(ids.take(), "card", encoder.coded()?)?;
    for number in 0..(PACKETS + REPAIR) as u32 {
        transmit(packets.write(number, &mut [0; PACKET_SIZE])?);
    }
    Ok(())
}

/// A test card: red rises to the right, green rises downwards, and blue has rings.
fn read_camera(offset: usize, out: &mut [u8]) -> bool {
    let (width, height) = (usize::from(WIDTH), usize::from(HEIGHT));
    for (at, byte) in (offset..).zip(out) {
        let (x, y) = (at / 2 % width, at / 2 / width);
        let radius = (x.abs_diff(width / 2).pow(2) + y.abs_diff(height / 2).pow(2)).isqrt();
        let (red, green, blue) = (32 * x / width, 64 * y / height, radius / 20 % 2 * 31);
        *byte = ((red << 11 | green << 5 | blue) as u16).to_be_bytes()[at % 2];
    }
    true
}

fn transmit(packet: &[u8]) {
    packet.iter().for_each(|byte| hprint!("{:02x}", byte));
    hprintln!();
}
