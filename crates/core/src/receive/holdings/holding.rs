//! One line of the list.

use std::ops::Range;

use cliffless_codec::Focus;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;
use serde::Serialize;
use serde_json::{Value, json};

/// What the ground has of one picture, payload or file.
#[derive(Clone, Debug, PartialEq)]
pub struct Holding {
    /// That of its first transmission.
    pub id: Id,
    /// It comes from the link: never trust it as a path or as markup.
    pub name: Option<String>,
    /// None while too little has come to tell.
    pub kind: Option<HeldKind>,
    /// How much of it there is.
    pub status: HeldStatus,
    /// The coded bytes without a gap, or a delivered file's size.
    pub bytes: u64,
    /// The estimate in those bytes of their quality, in dB.
    pub psnr: Option<f64>,
    /// A picture's width and height.
    pub size: Option<[usize; 2]>,
    /// Where a later pass could take up.
    pub bookmark: Option<Bookmark>,
    /// How many bytes have been sent, if that is known and more than it has.
    pub bytes_sent: Option<u64>,
    /// The packets heard of its latest transmission, if that is unfinished.
    pub packets: Option<u64>,
    /// The packets that the catalogue gives for that transmission.
    pub packets_sent: Option<u64>,
    /// For a file, the fewest further packets that could complete it.
    pub packets_missing: Option<u64>,
    /// Bytes of later passes, which wait for those before them.
    pub waiting: Vec<Range<usize>>,
    /// A later object with its name, if it has nothing to show itself.
    pub sent_again_as: Option<Id>,
    /// If the line is of objects in a row whose names were lost too, how many they are.
    pub unnamed: Option<u64>,
    /// Higher for objects that were seen later. It stays the same as the object improves.
    pub turn: u64,
    /// What its bytes lack of the metadata, in words.
    pub(super) lacks: Option<&'static str>,
    /// The regions that its bytes favour.
    pub(super) focus: Vec<Focus>,
}

/// What sort of object is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum HeldKind {
    /// A coded picture or cube.
    Picture,
    /// A user's own embedded payload.
    Payload,
    /// An exact file.
    File,
}

/// How much of an object is held. From `Partial` on, there is something to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum HeldStatus {
    /// The catalogue lists it, and the spool has nothing of it.
    Missing,
    /// Its record cannot be read.
    Damaged,
    /// Too few packets have come to show anything.
    Incomplete,
    /// Only later passes have come.
    Waiting,
    /// Less than was sent, or a picture without its metadata.
    Partial,
    /// All that was sent, which may be less than the original.
    Complete,
    /// The original.
    Exact,
}

impl HeldStatus {
    /// As the `delivered` event has it, where it does.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Missing => "missing",
            Self::Damaged => "damaged",
            Self::Incomplete => "incomplete",
            Self::Waiting => "waiting",
            Self::Partial => "partial",
            Self::Complete => "complete",
            Self::Exact => "exact",
        }
    }
}

impl Holding {
    /// An object of which nothing is known.
    pub fn new(id: Id) -> Self {
        Self {
            id,
            name: None,
            kind: None,
            status: HeldStatus::Missing,
            bytes: 0,
            psnr: None,
            size: None,
            bookmark: None,
            bytes_sent: None,
            packets: None,
            packets_sent: None,
            packets_missing: None,
            waiting: Vec::new(),
            sent_again_as: None,
            unnamed: None,
            turn: 0,
            lacks: None,
            focus: Vec::new(),
        }
    }

    /// Whether some of it can be used.
    pub fn shows(&self) -> bool {
        self.status >= HeldStatus::Partial
    }

    /// Whether a request could bring more of it.
    pub fn can_improve(&self) -> bool {
        match self.status {
            HeldStatus::Exact => false,
            // Independent packets have no place to go on from, and can only be sent afresh.
            HeldStatus::Partial | HeldStatus::Complete => self.bookmark.is_some(),
            _ => self.sent_again_as.is_none() && self.unnamed.is_none(),
        }
    }

    /// What it lacks of all that was sent, in words. It is empty if that is nothing.
    pub fn missing(&self) -> String {
        if let Some(later) = self.sent_again_as {
            return format!("all; sent again as {later}");
        }
        if let Some(count) = self.unnamed {
            return format!("all of {count} in a row, and their names");
        }
        let mut parts = Vec::new();
        if let Some(first) = self.waiting.first() {
            let waiting: usize = self.waiting.iter().map(Range::len).sum();
            let gap = format!("bytes {} to {}", self.bytes, first.start);
            parts.push(format!("{gap}, for which {waiting} later bytes wait"));
        } else if let Some(packets) = self.packets_missing {
            parts.push(format!("{packets} or more packets"));
        } else if !self.shows() {
            parts.push("all".to_owned());
        } else if let Some(sent) = self.bytes_sent {
            parts.push(format!("{} of {sent} bytes", sent - self.bytes));
        } else if self.status == HeldStatus::Partial {
            parts.push("the rest".to_owned());
        } else if self.packets.is_some() {
            parts.push("a later pass".to_owned());
        }
        parts.extend(self.lacks.map(str::to_owned));
        match (self.packets, self.packets_sent) {
            (Some(heard), Some(sent)) if heard <= sent => {
                parts.push(format!("{heard} of {sent} packets heard"));
            }
            (Some(1), _) => parts.push("1 packet heard".to_owned()),
            (Some(heard), _) => parts.push(format!("{heard} packets heard")),
            (None, _) => {}
        }
        parts.join("; ")
    }

    /// As `cliffless status --json` gives it.
    pub fn to_json(&self) -> Value {
        let span = |span: &Range<usize>| [span.start, span.end];
        json!({
            "id": self.id.to_string(),
            "name": self.name,
            "kind": self.kind,
            "status": self.status.as_str(),
            "bytes": self.bytes,
            "psnr": self.psnr,
            "width": self.size.map(|[width, _]| width),
            "height": self.size.map(|[_, height]| height),
            "continue": self.bookmark.map(|bookmark| bookmark.to_string()),
            "count": self.unnamed.unwrap_or(1),
            "can_improve": self.can_improve(),
            "missing": self.missing(),
            "bytes_sent": self.bytes_sent,
            "packets": self.packets,
            "packets_sent": self.packets_sent,
            "packets_missing": self.packets_missing,
            "waiting": self.waiting.iter().map(span).collect::<Vec<_>>(),
            "sent_again_as": self.sent_again_as.map(|id| id.to_string()),
        })
    }
}
