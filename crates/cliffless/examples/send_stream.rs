//! Plays a transport stream over a link that drops a packet in twenty, in simulated time.
//!
//! `cargo run --release --example send_stream -- IN.ts OUT.ts`

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use cliffless::receive::{Inbox, ReceiveEvent, ReceiveSettings, Receiver};
use cliffless::send::{SendEvent, SendSettings, Sender, StreamInput};
use cliffless::storage::MemoryStorage;

/// Seven transport packets, as an encoder would give them.
const PIECE: usize = 7 * 188;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, input, output] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("give the transport stream to send, and the file to write".into());
    };
    let mut settings = SendSettings::default();
    settings.stream = Some(StreamInput::Recording);
    settings.overhead = 0.6;
    let mut sender = Sender::new(settings, rand::random(), Arc::new(MemoryStorage::new()))?;

    let mut settings = ReceiveSettings::default();
    settings.streams = true;
    let mut receiver = Receiver::new(
        settings,
        rand::random(),
        Arc::new(MemoryStorage::new()),
        Arc::new(Inbox::new()),
    )?;

    let recording = std::fs::read(input)?;
    let mut pieces = recording.chunks(PIECE);
    let (mut now, mut count, mut played) = (Duration::ZERO, 0, Vec::new());
    while !sender.is_done() {
        match pieces.next() {
            Some(piece) => sender.handle_stream(Duration::ZERO, piece, false),
            None => sender.finish(Duration::ZERO),
        }
        while let Some(batch) = sender.poll_transmit(Duration::ZERO) {
            // A real driver would wait until the batch is due.
            now = batch.due();
            for packet in batch.packets() {
                count += 1;
                if count % 20 != 0 {
                    receiver.handle_input(now, 0, packet, true);
                }
            }
            sender.handle_sent(batch.len());
            play(&mut receiver, &mut played);
        }
        while let Some(event) = sender.poll_event() {
            match event {
                SendEvent::Work(job) => sender.handle_result(job.run()),
                SendEvent::StreamEnded(Err(error)) => return Err(error.into()),
                SendEvent::Warning(warning) => eprintln!("{warning}"),
                _ => {}
            }
        }
    }
    receiver.finish(now);
    play(&mut receiver, &mut played);

    let counts = receiver.counts().live;
    println!(
        "{} units, {} of them rebuilt; {} lost",
        counts.units, counts.rebuilt_units, counts.lost_units
    );
    Ok(std::fs::write(output, played)?)
}

fn play(receiver: &mut Receiver, played: &mut Vec<u8>) {
    while let Some(event) = receiver.poll_event() {
        match event {
            ReceiveEvent::Work(job) => receiver.handle_result(job.run()),
            // A real driver would hold it until its `release`.
            ReceiveEvent::Stream(output) => played.extend(output.bytes()),
            ReceiveEvent::Warning(warning) => eprintln!("{warning}"),
            _ => {}
        }
    }
}
