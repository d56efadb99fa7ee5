//! Planning under an inner code: how many frames survive a channel, and which code is best.
//!
//! The search for the best code is [`Protection::plan_product`](crate::Protection::plan_product).

mod coded_channel;
mod product;

pub use coded_channel::{CodedChannel, Decisions};
