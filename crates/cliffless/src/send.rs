//! The sending end of every mode, as a state machine with no socket, thread or clock.
//!
//! A [`Sender`] is given [`Item`]s, or the bytes of a live stream, and gives packets and
//! [`SendEvent`]s. Its driver puts the packets on a link, says how many have left, and runs the
//! [`SendJob`]s that hold the slow work, in place or on any thread. The [`receive`](crate::receive)
//! module has an example with both ends.

pub use cliffless_core::send::{
    ConnectionEnd, FailedItem, Item, ItemError, PacketBatch, PictureBudget, Region, Repair,
    Request, RequestError, Scheme, Selection, SendEvent, SendJob, SendJobResult, SendKind,
    SendNotice, SendSettings, SendSettingsError, SendWarning, Sender, Sending, Sent,
    SentConnection, StreamInput, StreamInputError, StreamSummary, Submitted,
};
pub use cliffless_disk::item_at;
