//! Sends a file bit for bit over a link that drops a packet in five, into a folder.
//!
//! `cargo run --release --example send_file -- FILE FOLDER`

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use cliffless::receive::{OutputFolder, ReceiveEvent, ReceiveSettings, Receiver};
use cliffless::send::{SendEvent, SendSettings, Sender, item_at};
use cliffless::storage::{DiskStorage, MemoryStorage};

/// Nothing here waits, so the time can stand still.
const NOW: Duration = Duration::ZERO;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, file, folder] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("give the file to send, and the folder to receive it in".into());
    };

    let mut settings = SendSettings::default();
    settings.expect = "binomial:loss=20%".parse()?;
    let mut sender = Sender::new(settings, rand::random(), Arc::new(MemoryStorage::new()))?;
    sender.submit(item_at(file).exact());
    sender.finish(NOW);

    // `DiskStorage::open` would keep the packets of an unfinished file for a later run.
    let (spool, out) = (DiskStorage::temporary(folder), OutputFolder::open(folder)?);
    let mut receiver =
        Receiver::new(ReceiveSettings::default(), rand::random(), Arc::new(spool), Arc::new(out))?;

    let mut count = 0;
    while !sender.is_done() {
        if let Some(batch) = sender.poll_transmit(NOW) {
            for packet in batch.packets() {
                count += 1;
                if count % 5 != 0 {
                    receiver.handle_input(NOW, 0, packet, true);
                }
            }
            sender.handle_sent(batch.len());
        }
        match sender.poll_event() {
            Some(SendEvent::Work(job)) => sender.handle_result(job.run()),
            Some(SendEvent::Failed(failed)) => return Err(failed.into()),
            _ => {}
        }
        take_events(&mut receiver)?;
    }
    receiver.finish(NOW);
    take_events(&mut receiver)
}

fn take_events(receiver: &mut Receiver) -> Result<(), Box<dyn Error>> {
    while let Some(event) = receiver.poll_event() {
        match event {
            ReceiveEvent::Work(job) => receiver.handle_result(job.run()),
            ReceiveEvent::Delivered(file) => {
                println!("{} bytes from {} packets", file.bytes, file.packets)
            }
            ReceiveEvent::Incomplete(_) => return Err("too few packets arrived".into()),
            ReceiveEvent::Failed { error, .. } | ReceiveEvent::Finished(Err(error)) => {
                return Err(error.into());
            }
            ReceiveEvent::Warning(warning) => eprintln!("{warning}"),
            _ => {}
        }
    }
    Ok(())
}
