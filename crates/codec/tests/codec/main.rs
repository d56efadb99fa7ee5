//! The codec through its public API.

mod exact;
mod golden;
mod prefixes;
mod real;
mod scenes;
