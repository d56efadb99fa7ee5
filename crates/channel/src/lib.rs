//! Seeded models of packet loss, bit errors and fading.
