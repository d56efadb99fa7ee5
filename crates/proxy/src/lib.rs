//! The Cliffless lossy-channel proxy.
