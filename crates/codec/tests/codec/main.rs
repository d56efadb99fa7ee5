//! The codec through its public API.

mod exact;
mod focus;
mod golden;
mod prefixes;
mod quality;
mod real;
mod scenes;
mod tiny;
