//! The receiver as one static page, for a browser.
//!
//! ```text
//! the page                              its worker
//! files, a TNC ─ inputs.js ─┬─ engine.js ─▶ worker.js ─▶ exports ─▶ Session ─▶ the core's receiver
//! the live view's scripts ──┘                                          └─▶ Shelf: what can be saved
//! ```
//!
//! Built for WebAssembly, this crate is the worker's [`Session`]. Built for any other target,
//! [`page`] puts that module and all the scripts into one file.

#![warn(missing_docs)]

mod command;
#[cfg(target_family = "wasm")]
mod exports;
mod input;
mod page;
mod session;
mod settings;
mod shelf;

pub use command::{Command, Reply};
pub use page::page;
pub use session::Session;
pub use settings::LinkSettings;
