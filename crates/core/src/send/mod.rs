//! The sending end of every mode, as a state machine with no I/O, clock or threads.
//!
//! A [`Sender`] is given [`Item`]s, or the bytes of a live stream, and gives packets and
//! [`SendEvent`]s. Its driver puts the packets on a link, says how many have left, and runs the
//! [`SendJob`]s that hold the slow work, in place or on any thread.
//!
//! ```
//! use std::sync::Arc;
//! use std::time::Duration;
//!
//! use cliffless_core::send::{Item, SendEvent, SendSettings, Sender};
//! use cliffless_core::storage::MemoryStorage;
//!
//! let mut sender = Sender::new(SendSettings::default(), 7, Arc::new(MemoryStorage::new()))?;
//! sender.submit(Item::file("notes.txt", "Hello from orbit"));
//! sender.finish(Duration::ZERO);
//!
//! let mut link = Vec::new();
//! while !sender.is_done() {
//!     if let Some(batch) = sender.poll_transmit(Duration::ZERO) {
//!         link.extend(batch.packets().map(Vec::from));
//!         sender.handle_sent(batch.len());
//!     }
//!     match sender.poll_event() {
//!         Some(SendEvent::Work(job)) => sender.handle_result(job.run()),
//!         Some(SendEvent::Failed(failed)) => return Err(failed.into()),
//!         _ => {}
//!     }
//! }
//! assert!(link.len() > 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An *item* is what the user submits. Once it is coded and has an id it is an *object*, whose
//! packets form an endless sequence. A *run* is a stretch of that sequence: first the budget and
//! its repair, and then, in a carousel or a later pass, packets that no earlier run had.
//!
//! With [`SendSettings::time`], items do not go one after another, and share a *pass* instead.
//!
//! ```text
//! submit ─▶ prepare (a job) ─▶ objects ───────────────────────┬─▶ poll_transmit
//!           codes and plans,   one on the air at a time,      │
//!           or resumes         its progress saved (a job)     │
//! handle_stream ─▶ stream: sliding windows, transport windows, ┤
//!                          or frames (a job)                  │
//! handle_connection ─▶ tunnel ────────────────────────────────┘
//! ```

mod background;
mod batch;
mod catalogue;
mod checks;
mod contents;
mod error;
mod event;
mod feedback;
mod item;
mod job;
mod lookup;
mod notice;
mod objects;
mod outgoing;
mod pass;
mod prepare;
mod queue;
mod report;
mod sender;
mod settings;
mod state;
mod stream;
#[cfg(test)]
mod tests;
mod tunnel;
mod turn;
mod waiting;

pub use batch::PacketBatch;
pub use cliffless_codec::Region;
#[doc(hidden)]
pub use cliffless_protocol::sliding::FlowTotals;
pub use cliffless_protocol::tunnel::{ConnectionEnd, SentConnection};
#[doc(hidden)]
pub use contents::{ContentsKind, ItemContents, LedgerMark, PictureReading};
pub use error::{ItemError, SendSettingsError, StreamInputError};
pub use event::SendEvent;
pub use item::Item;
pub use job::{SendJob, SendJobResult};
pub use lookup::Selection;
pub use notice::{SendNotice, SendWarning};
pub use report::{FailedItem, SendKind, Sending, Sent, StreamSummary, Submitted};
#[doc(hidden)]
pub use report::{SendingDetails, TransportSummary};
pub use sender::Sender;
#[doc(hidden)]
pub use settings::HEARTBEATS;
pub use settings::{Repair, Scheme, SendSettings, StreamInput};

pub use crate::request::{Request, RequestError};
pub use crate::source::PictureBudget;
