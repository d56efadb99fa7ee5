//! What can travel of a file besides its name and bytes. Widths are in bytes.
//!
//! ```text
//! seconds since 1970(8, signed)  nanoseconds(4)  permissions(2)
//! ```

use std::time::{Duration, SystemTime};

/// Reading, writing and running, for the owner, the group and others.
const PERMISSION_BITS: u32 = 0o777;
const NANOSECONDS: u32 = 1_000_000_000;

/// A file's time of modification and its permission bits. It cannot hold setuid, setgid or sticky.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Attributes {
    seconds: i64,
    nanoseconds: u32,
    permissions: u16,
}

impl Attributes {
    pub(super) const BYTES: usize = 14;

    /// Keeps only the permission bits of a Unix `mode`.
    pub fn new(modified: SystemTime, mode: u32) -> Self {
        let since_1970 = match modified.duration_since(SystemTime::UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        Self {
            seconds: since_1970.div_euclid(NANOSECONDS.into()) as i64,
            nanoseconds: since_1970.rem_euclid(NANOSECONDS.into()) as u32,
            permissions: (mode & PERMISSION_BITS) as u16,
        }
    }

    /// When the file was last written, unless this system has no such time.
    pub fn modified(self) -> Option<SystemTime> {
        let seconds = Duration::from_secs(self.seconds.unsigned_abs());
        let whole = if self.seconds < 0 {
            SystemTime::UNIX_EPOCH.checked_sub(seconds)
        } else {
            SystemTime::UNIX_EPOCH.checked_add(seconds)
        };
        whole?.checked_add(Duration::from_nanos(self.nanoseconds.into()))
    }

    /// As in a Unix mode.
    pub fn permissions(self) -> u32 {
        self.permissions.into()
    }

    /// As they are sent.
    pub fn to_bytes(self) -> [u8; Self::BYTES] {
        let mut bytes = [0; Self::BYTES];
        bytes[..8].copy_from_slice(&self.seconds.to_be_bytes());
        bytes[8..12].copy_from_slice(&self.nanoseconds.to_be_bytes());
        bytes[12..].copy_from_slice(&self.permissions.to_be_bytes());
        bytes
    }

    pub(super) fn from_bytes(bytes: &[u8; Self::BYTES]) -> Option<Self> {
        let (&seconds, rest) = bytes.split_first_chunk()?;
        let (&nanoseconds, rest) = rest.split_first_chunk()?;
        let attributes = Self {
            seconds: i64::from_be_bytes(seconds),
            nanoseconds: u32::from_be_bytes(nanoseconds),
            permissions: u16::from_be_bytes(*rest.first_chunk()?) & PERMISSION_BITS as u16,
        };
        (attributes.nanoseconds < NANOSECONDS).then_some(attributes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_on_both_sides_of_1970_travel_and_setuid_does_not() {
        let span = Duration::new(1_700_000_000, 123);
        for time in [SystemTime::UNIX_EPOCH + span, SystemTime::UNIX_EPOCH - span] {
            let mut bytes = Attributes::new(time, 0o106_754).to_bytes();
            assert_eq!(bytes[12..], 0o754_u16.to_be_bytes());
            bytes[12] = 0xff;
            let read = Attributes::from_bytes(&bytes).unwrap();
            assert_eq!((read.modified(), read.permissions()), (Some(time), 0o754));
        }
    }
}
