//! What an envelope says of its packet, and why one may be refused.

use core::fmt;
use core::str::FromStr;

/// What a packet's body holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    /// A Reed-Solomon shard of an object that has one group.
    Group = 0,
    /// Wavelet trees that decode alone.
    Independent = 1,
    /// Part of a live stream.
    Stream = 2,
    /// A Reed-Solomon shard of an object that has several groups.
    Groups = 3,
    /// An LT symbol of an object that has one group.
    GroupRepair = 4,
    /// An LT symbol of an object that has several groups.
    GroupsRepair = 5,
    /// An LT symbol of an exact file.
    File = 6,
    /// A receiver's report to a sender.
    Feedback = 7,
    /// A Reed-Solomon shard of a frame of progressive video.
    Frame = 8,
    /// A page of the list of what a sender has sent.
    Catalogue = 9,
    /// A source or parity packet of an object that is sent in stages.
    Staged = 10,
    /// A symbol of a live stream under the sliding-window code, or parity of several.
    Sliding = 11,
    /// A packet of any other kind, encrypted.
    Encrypted = 12,
    /// A symbol, parity or roll call of a tunnel's connections.
    Tunnel = 13,
}

impl Kind {
    /// Every kind, by its number.
    pub(super) const ALL: [Self; 14] = [
        Self::Group,
        Self::Independent,
        Self::Stream,
        Self::Groups,
        Self::GroupRepair,
        Self::GroupsRepair,
        Self::File,
        Self::Feedback,
        Self::Frame,
        Self::Catalogue,
        Self::Staged,
        Self::Sliding,
        Self::Encrypted,
        Self::Tunnel,
    ];
    /// The kinds that the compact header's short form has room for, by their number.
    pub(super) const COMPACT: [Self; 3] = [Self::Group, Self::Independent, Self::Stream];

    /// Whether the compact header's short form can carry this kind.
    pub fn fits_compact(self) -> bool {
        Self::COMPACT.contains(&self)
    }

    /// Whether it is for a player, and no part of an object that is stored.
    pub fn is_live(self) -> bool {
        matches!(self, Self::Stream | Self::Frame | Self::Sliding)
    }
}

/// Names one transmission of an object. The compact header keeps its low 6 or 26 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub u32);

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08x}", self.0)
    }
}

/// The text is no [`Id`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("an id is 8 hex digits")]
pub struct ParseIdError;

impl FromStr for Id {
    type Err = ParseIdError;

    fn from_str(text: &str) -> Result<Self, ParseIdError> {
        let id = u32::from_str_radix(text, 16).ok().filter(|_| text.len() == 8);
        id.map(Self).ok_or(ParseIdError)
    }
}

/// A packet out of its envelope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packet<'a> {
    /// What the body holds.
    pub kind: Kind,
    /// The object or stream that it belongs to.
    pub id: Id,
    /// All that lies between the envelope's head and its tag or checksum.
    pub body: &'a [u8],
    /// Its length on the link, without any padding that followed it.
    pub size: usize,
}

/// Why bytes were not taken as a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Reject {
    /// No packet could start with these bytes, or they end before it does.
    #[error("not a Cliffless packet")]
    Foreign,
    /// The checksum does not match.
    #[error("its checksum is wrong")]
    Damaged,
    /// The packet is from a later version.
    #[error("it is of a kind that this version does not know")]
    UnknownKind,
    /// The packet has no tag.
    #[error("it is not signed, and a key is required")]
    Unsigned,
    /// The tag does not match.
    #[error("it is signed with a different key")]
    WrongKey,
    /// The packet is encrypted, and there is no key.
    #[error("it is encrypted, and needs the sender's --key-file")]
    Encrypted,
    /// The packet is in the clear.
    #[error("it is not encrypted, and --encrypt accepts no others")]
    Unencrypted,
}

impl Reject {
    /// Whether the packet may be anybody's, as it lacks the proof that this link asks for.
    pub fn is_unauthenticated(self) -> bool {
        matches!(self, Self::Unsigned | Self::WrongKey | Self::Encrypted | Self::Unencrypted)
    }
}
