//! What the live view and the page for browsers share: the page, and the answers to its questions.
//!
//! ```text
//! receiver ─▶ Follower ─▶ Arrivals ─┬─▶ Holdings ─┐
//!                                   └─────────────┼─▶ Scene ─▶ Subject ─▶ PreviewRenderer
//! deliveries ─▶ SavedCopy ────────────────────────┘     └─▶ the page's state
//! ```
//!
//! It has no socket, file or clock. The daemon answers over HTTP, and the browser from a worker.

#![warn(missing_docs)]

pub mod assets;
mod follower;
mod listing;
mod packet_map;
mod preview;
mod query;
mod scene;
mod stage;
mod stations;
mod subject;

pub use follower::{Arrivals, Follower};
pub use preview::{Preview, PreviewRenderer, STAGE_SIDE, THUMBNAIL_SIDE};
pub use query::{Query, Refusal};
pub use scene::Scene;
pub use stations::{SECONDS_KEPT, Station, StationReport, StationTotals};
pub use subject::{SavedCopy, Subject};
