//! The Cliffless packet format, with no standard library and no allocation.

#![no_std]
#![deny(missing_docs)]

pub mod group;
