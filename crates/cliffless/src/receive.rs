//! The receiving end of every mode, as a state machine with no socket, thread or clock.
//!
//! A [`Receiver`] is given what a link hears, and gives [`ReceiveEvent`]s. Its driver runs the
//! [`ReceiveJob`]s that hold the slow work, in place or on any thread. Pictures and files go to an
//! [`OutputFolder`] or an [`Inbox`], and a live stream comes out in events.
//!
//! ```
//! use std::sync::Arc;
//! use std::time::Duration;
//!
//! use cliffless::receive::{Arrival, Inbox, ReceiveEvent, ReceiveSettings, Receiver};
//! use cliffless::send::{Item, SendEvent, SendSettings, Sender};
//! use cliffless::storage::MemoryStorage;
//!
//! let (now, inbox) = (Duration::ZERO, Arc::new(Inbox::new()));
//! let storage = || Arc::new(MemoryStorage::new());
//! let mut sender = Sender::new(SendSettings::default(), 1, storage())?;
//! let mut receiver = Receiver::new(ReceiveSettings::default(), 2, storage(), inbox.clone())?;
//!
//! sender.submit(Item::file("notes.txt", "Hello from orbit"));
//! sender.finish(now);
//! while !sender.is_done() {
//!     if let Some(batch) = sender.poll_transmit(now) {
//!         batch.packets().for_each(|packet| receiver.handle_input(now, 0, packet, true));
//!         sender.handle_sent(batch.len());
//!     }
//!     if let Some(SendEvent::Work(job)) = sender.poll_event() {
//!         sender.handle_result(job.run());
//!     }
//! }
//!
//! let mut arrived = None;
//! while let Some(event) = receiver.poll_event() {
//!     match event {
//!         ReceiveEvent::Work(job) => receiver.handle_result(job.run()),
//!         ReceiveEvent::Delivered(file) => arrived = inbox.take(file.id),
//!         _ => {}
//!     }
//! }
//! assert_eq!(arrived, Some(Arrival::Bytes("Hello from orbit".into())));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub use cliffless_core::receive::{
    Delivered, Incomplete, LiveCounts, Missing, Processor, Reason, ReceiveCounts, ReceiveError,
    ReceiveEvent, ReceiveJob, ReceiveJobKind, ReceiveJobResult, ReceiveSettings, ReceiveSetupError,
    ReceiveWarning, Receiver, ResetCause, StationCounts, Status, StreamOutput, TunnelCounts,
    TunnelEvent,
};
pub use cliffless_disk::OutputFolder;

use crate::Picture;

/// A destination in memory, made with `Inbox::new()`. It holds the best version of each object
/// until `take(id)` gives it out, as an [`Arrival`].
pub type Inbox = cliffless_core::receive::Inbox<Picture>;

/// What an [`Inbox`] holds of an object.
pub type Arrival = cliffless_core::receive::Arrival<Picture>;
