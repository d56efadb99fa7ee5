//! Sends a picture over a transport of the caller's own: here, a channel that drops a packet in four.
//!
//! `cargo run --release --example own_transport -- IN.png OUT.png`

use std::error::Error;
use std::sync::mpsc;

use cliffless::{Receiver, Sender};

const PACKETS: usize = 120;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, input, output] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("give the picture to send, and the file to write".into());
    };
    let picture = cliffless::read(input)?;
    let packets =
        Sender::new(256).expect("binomial:loss=25%")?.send(&picture, "example", PACKETS)?;

    let (transmitter, antenna) = mpsc::channel();
    std::thread::spawn(move || {
        let survivors = packets.take(PACKETS).enumerate().filter(|(number, _)| number % 4 != 0);
        survivors.map(|(_, packet)| packet).try_for_each(|packet| transmitter.send(packet))
    });

    let mut receiver = Receiver::new();
    for packet in antenna {
        receiver.push(&packet);
    }
    let copy = receiver.flush().pop().ok_or("too few packets arrived")?.decode()?;
    println!("{:.1} dB", cliffless::psnr(&picture, &copy));
    Ok(cliffless::write(&copy, output)?)
}
