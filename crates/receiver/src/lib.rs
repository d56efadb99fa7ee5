//! The Cliffless receiving daemon.
