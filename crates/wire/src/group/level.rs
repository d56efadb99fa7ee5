//! A level: some byte rows of every packet, under one Reed-Solomon strength.

/// Every level but the last begins with the next one's strength and width (Sachs, section 2.2).
pub const DESCRIPTOR_BYTES: usize = 2;
/// The widest level that a descriptor can describe.
pub const MAX_LEVEL_ROWS: usize = 256;

/// Some rows of every packet, which any `k` packets of a group repair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[repr(C)]
pub struct Level {
    /// The strength: how many packets of a group it takes to repair the level.
    pub k: usize,
    /// The width: how many bytes of each packet the level takes.
    pub rows: usize,
}

// `cliffless-flight` exports this type, and promises only its fields.
#[doc(hidden)]
impl Level {
    /// The bytes that the level holds in all groups, its descriptor included.
    #[inline]
    pub fn capacity(&self, groups: usize) -> usize {
        groups.saturating_mul(self.k * self.rows)
    }

    /// The level as it is sent: `k`, and one less than `rows`.
    #[inline]
    pub fn descriptor(&self) -> [u8; DESCRIPTOR_BYTES] {
        [self.k as u8, (self.rows - 1) as u8]
    }

    /// The level that a descriptor stands for, unless its strength is 0.
    #[inline]
    pub fn from_descriptor([k, rows]: [u8; DESCRIPTOR_BYTES]) -> Option<Self> {
        (k > 0).then_some(Self { k: k.into(), rows: usize::from(rows) + 1 })
    }
}
