//! The receiver, on packets that the tests make themselves and in simulated time.

mod deliveries;
mod files;
mod loss;
mod objects;
mod salvage;
mod support;
