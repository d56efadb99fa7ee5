//! What the core asks of a file system: storage, files to send, and a folder for what arrives.

#![warn(missing_docs)]

mod storage;

pub use storage::DiskStorage;
