//! The receiver, on packets that the tests make themselves and in simulated time.

mod catalogue;
mod compact;
mod deliveries;
#[path = "../faults/disk.rs"]
#[expect(dead_code, reason = "only the simulated faults crash it")]
mod disk;
mod files;
mod holdings;
mod listeners;
mod long_ids;
mod loss;
mod named_folder;
mod objects;
mod refinement;
mod salvage;
mod spool;
mod support;

type Random = rand_xoshiro::Xoshiro256PlusPlus;
