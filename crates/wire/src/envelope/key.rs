//! The shared secret that authenticates packets.

use core::fmt;
use core::str::FromStr;

/// The length of a packet's tag. Each guess at one costs the forger a packet on the link.
pub(super) const TAG_BYTES: usize = 8;

/// A key for BLAKE3's keyed mode.
#[derive(Clone)]
pub struct Key([u8; 32]);

/// Why a key cannot be read or used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum KeyError {
    /// The text has this many characters.
    #[error("a key is 64 hex digits, and this has {0} characters")]
    Length(usize),
    /// The text has a character that is no hex digit.
    #[error("a key is 64 hex digits, and this has other characters")]
    NotHex,
    /// The key was given with the compact header.
    #[error("the compact header has no room for a key's tag; use the full header")]
    CompactHeader,
}

impl Key {
    /// The key for the cipher, so that no one key serves two algorithms.
    #[doc(hidden)]
    pub fn for_cipher(&self) -> [u8; 32] {
        blake3::derive_key("cliffless 2026 packet encryption", &self.0)
    }

    pub(super) fn tag(&self, message: &[u8]) -> [u8; TAG_BYTES] {
        let hash = blake3::keyed_hash(&self.0, message);
        core::array::from_fn(|at| hash.as_bytes()[at])
    }

    pub(super) fn verifies(&self, message: &[u8], tag: &[u8; TAG_BYTES]) -> bool {
        // One word, so the time taken says nothing of where the tags differ.
        u64::from_ne_bytes(self.tag(message)) == u64::from_ne_bytes(*tag)
    }
}

impl From<[u8; 32]> for Key {
    fn from(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }
}

impl FromStr for Key {
    type Err = KeyError;

    fn from_str(text: &str) -> Result<Self, KeyError> {
        // An editor may put a byte order mark before the digits, and a newline after them.
        let digits = text.trim_start_matches('\u{feff}').trim();
        let mut bytes = [0; 32];
        match digits.chars().count() {
            64 => hex::decode_to_slice(digits, &mut bytes).map_err(|_| KeyError::NotHex)?,
            length => return Err(KeyError::Length(length)),
        }
        Ok(Self(bytes))
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Key(secret)")
    }
}

#[cfg(test)]
mod tests {
    use std::format;

    use super::*;

    #[test]
    fn keys_are_read_as_editors_save_them() {
        let digits = "aB".repeat(32);
        for text in [digits.clone(), format!("{digits}\n"), format!("\u{feff}{digits}\r\n")] {
            assert_eq!(text.parse::<Key>().unwrap().0, [0xab; 32]);
        }
        assert_eq!("abc".parse::<Key>().unwrap_err(), KeyError::Length(3));
        assert_eq!("g".repeat(64).parse::<Key>().unwrap_err(), KeyError::NotHex);
    }
}
