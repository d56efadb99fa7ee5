//! The Cliffless sending daemon.
