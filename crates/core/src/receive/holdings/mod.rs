//! What the ground holds: one list behind both `cliffless status` and the live view.
//!
//! ```text
//! journals, or what is arriving ─▶ transmissions ─┐
//! delivery records ───────────────────────────────┼─▶ a Holding an object ─▶ Request
//! catalogues, accounts and receipts of files ─────┘
//! ```
//!
//! A [`Survey`] makes the list. It only reads, so a receiver may be using the storage meanwhile.

mod choice;
mod holding;
mod joining;
mod object;
mod sources;
mod survey;
mod transmission;

use std::sync::Arc;

pub use choice::{Choice, ChoiceError, parse_psnr};
pub use holding::{HeldKind, HeldStatus, Holding};
pub use joining::PictureReader;
pub use sources::{Lately, is_spool};
pub use survey::Survey;
pub use transmission::Arriving;

pub use super::spool::Receipt;

/// All that the ground held at one moment.
#[derive(Clone, Debug, Default)]
pub struct Holdings {
    /// By name, and then those without one.
    pub objects: Vec<Arc<Holding>>,
    /// How many records and journals were left for a later look, so are missing or out of date.
    pub unread: usize,
}
