//! Sends a picture over a transport of the caller's own: here, a channel that drops a packet in four.
//!
//! `cargo run --release --example own_transport -- IN.png OUT.png`

use std::error::Error;
use std::sync::mpsc;

use cliffless::{Budget, Picture, Receiver, Sender};

fn main() -> Result<(), Box<dyn Error>> {
    let [_, input, output] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("give the picture to send, and the file to write".into());
    };
    let picture = Picture::read(input)?;
    let sender = Sender::new(256).with_channel("binomial:loss=25%")?;
    let mut transmission = sender.encode(&picture, "example", Budget::Packets(120))?;

    let (transmitter, antenna) = mpsc::channel();
    std::thread::spawn(move || {
        let survivors = transmission.packets().enumerate().filter(|(number, _)| number % 4 != 0);
        survivors.map(|(_, packet)| packet).try_for_each(|packet| transmitter.send(packet))
    });

    let mut receiver = Receiver::new();
    for packet in antenna {
        receiver.push(&packet);
    }
    let copy = receiver.flush().pop().ok_or("too few packets arrived")?.decode()?;
    println!("{:.1} dB", picture.psnr(&copy)?);
    Ok(copy.write(output)?)
}
