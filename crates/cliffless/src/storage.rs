//! Where a sender or a receiver keeps what does not fit in memory, or must outlive it.
//!
//! A [`DiskStorage`] can be the `--state` or `--spool` folder of a daemon that has stopped.

pub use cliffless_core::storage::{Durability, Listed, MemoryStorage, ReadSeek, Storage};
pub use cliffless_disk::DiskStorage;
