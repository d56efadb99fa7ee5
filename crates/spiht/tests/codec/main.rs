//! The codec through its public API.

mod exact;
mod prefixes;
mod real;
mod scenes;
