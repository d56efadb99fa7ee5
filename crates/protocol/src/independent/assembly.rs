//! Collects one picture's independent packets.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::Verdict;

/// What a held body costs beyond its bytes.
const BODY_COST: usize = 96;

struct HeldBody {
    /// The part after its last.
    end: usize,
    bytes: Vec<u8>,
}

/// The bodies heard of one picture, of which no two hold the same part.
pub struct PartAssembly {
    rows: usize,
    /// By their first part.
    bodies: BTreeMap<usize, HeldBody>,
    missing: usize,
}

impl PartAssembly {
    /// For bodies of `rows` bytes that share out `parts` parts.
    pub fn new(rows: usize, parts: usize) -> Self {
        Self { rows, bodies: BTreeMap::new(), missing: parts }
    }

    /// Holds a body. `parts` must lie within the picture's.
    pub fn insert(&mut self, parts: Range<usize>, body: &[u8]) -> Verdict {
        match self.bodies.range(..parts.end).next_back() {
            Some((_, held)) if held.bytes == body => Verdict::Duplicate,
            Some((_, held)) if held.end > parts.start => Verdict::Inconsistent,
            _ => {
                self.missing -= parts.len();
                self.bodies.insert(parts.start, HeldBody { end: parts.end, bytes: body.to_vec() });
                Verdict::Used
            }
        }
    }

    /// The bytes that it holds on the heap.
    pub fn memory(&self) -> usize {
        self.bodies.len() * (self.rows + BODY_COST)
    }

    /// Whether every part has arrived.
    pub fn is_complete(&self) -> bool {
        self.missing == 0
    }

    /// The bodies, in the order of their parts.
    pub fn bodies(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.bodies.values().map(|body| &body.bytes[..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bodies_come_out_in_order_and_never_overlap() {
        let mut assembly = PartAssembly::new(1, 10);
        assert_eq!(assembly.insert(7..10, b"c"), Verdict::Used);
        assert_eq!(assembly.insert(0..3, b"a"), Verdict::Used);
        assert_eq!(assembly.insert(0..3, b"a"), Verdict::Duplicate);
        assert_eq!(assembly.insert(2..5, b"x"), Verdict::Inconsistent);
        assert!(!assembly.is_complete());
        assert_eq!(assembly.insert(3..7, b"b"), Verdict::Used);
        assert!(assembly.is_complete() && assembly.bodies().eq([b"a", b"b", b"c"]));
    }
}
