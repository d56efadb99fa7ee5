//! All that differs between systems. Each pair of modules gives the same items: one pair for UDP,
//! and one for devices, pipes and local sockets.

#[cfg(target_os = "linux")]
mod drops;
#[cfg(target_os = "linux")]
mod linux_udp;
#[cfg(not(target_os = "linux"))]
mod plain_udp;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(target_os = "linux")]
pub(crate) use linux_udp::*;
#[cfg(not(target_os = "linux"))]
pub(crate) use plain_udp::*;
#[cfg(unix)]
pub(crate) use unix::*;
#[cfg(windows)]
pub(crate) use windows::*;
