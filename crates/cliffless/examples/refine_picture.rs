//! Sends a preview, and refines it in two more passes that each lose a packet in four. Every pass
//! has a new sender and a new receiver, and only the receiver's storage and a bookmark join them.
//!
//! `cargo run --release --example refine_picture -- IN.png OUT.png`

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use cliffless::Picture;
use cliffless::receive::{Arrival, Delivered, Inbox, ReceiveEvent, ReceiveSettings, Receiver};
use cliffless::send::{Item, PictureBudget, SendEvent, SendSettings, Sender};
use cliffless::storage::MemoryStorage;

/// Nothing here waits, so the time can stand still.
const NOW: Duration = Duration::ZERO;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, input, output] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("give the picture to send, and the file to write".into());
    };
    let picture = Picture::read(input)?;
    let (spool, inbox) = (Arc::new(MemoryStorage::durable()), Arc::new(Inbox::new()));
    let mut item = Item::picture("example", picture.clone());
    for packets in [12, 50, 200] {
        let mut receiver = Receiver::new(
            ReceiveSettings::default(),
            rand::random(),
            spool.clone(),
            inbox.clone(),
        )?;
        for (number, packet) in send(item.clone(), packets)?.iter().enumerate() {
            if number % 4 != 3 {
                receiver.handle_input(NOW, 0, packet, true);
            }
        }
        let delivered = finish(receiver)?;
        let Some(Arrival::Picture(copy)) = inbox.take(delivered.id) else {
            return Err("what arrived is no picture".into());
        };
        println!("{packets} packets: {} bytes, {:.1} dB", delivered.bytes, picture.psnr(&copy)?);
        copy.write(output)?;
        // An operator would carry this back to the sender as text.
        let Some(bookmark) = delivered.bookmark else { break };
        item = item.continuing(bookmark);
    }
    Ok(())
}

fn send(item: Item, packets: usize) -> Result<Vec<Vec<u8>>, Box<dyn Error>> {
    let mut settings = SendSettings::default();
    settings.packet_size = 256;
    settings.budget = Some(PictureBudget::Packets(packets));
    settings.expect = "binomial:loss=25%".parse()?;
    let mut sender = Sender::new(settings, rand::random(), Arc::new(MemoryStorage::new()))?;
    sender.submit(item);
    sender.finish(NOW);
    let mut sent = Vec::new();
    while !sender.is_done() {
        if let Some(batch) = sender.poll_transmit(NOW) {
            sent.extend(batch.packets().map(Vec::from));
            sender.handle_sent(batch.len());
        }
        match sender.poll_event() {
            Some(SendEvent::Work(job)) => sender.handle_result(job.run()),
            Some(SendEvent::Failed(failed)) => return Err(failed.into()),
            _ => {}
        }
    }
    Ok(sent)
}

/// Ends a pass, and gives its last delivery.
fn finish(mut receiver: Receiver) -> Result<Delivered, Box<dyn Error>> {
    receiver.finish(NOW);
    let mut last = None;
    while let Some(event) = receiver.poll_event() {
        match event {
            ReceiveEvent::Work(job) => receiver.handle_result(job.run()),
            ReceiveEvent::Delivered(delivered) => last = Some(delivered),
            ReceiveEvent::Failed { error, .. } => return Err(error.into()),
            ReceiveEvent::Warning(warning) => eprintln!("{warning}"),
            _ => {}
        }
    }
    Ok(last.ok_or("too few packets arrived")?)
}
