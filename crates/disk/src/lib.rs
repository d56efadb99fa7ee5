//! What the core asks of a file system: storage, files to send, and a folder for what arrives.

#![warn(missing_docs)]

mod exact;
mod input;
mod names;
mod output;
mod piped;
mod placing;
mod scratch;
mod storage;
mod system;

pub use input::{FileContents, FileStamp, item_at};
pub use output::OutputFolder;
pub use piped::PipedContents;
pub use storage::DiskStorage;
