//! Packets back to back. Whoever reads them finds their ends.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;

use crate::{Chunk, FormatError};
use crate::{Decode, Decoded, Encode, SharedFormat};

#[derive(Debug)]
struct Raw;

/// Packets back to back, with nothing between them.
pub fn raw() -> SharedFormat {
    Arc::new(Raw)
}

impl Encode for Raw {
    fn encode(&self, bytes: &[u8], _: bool, _: Duration, out: &mut Vec<u8>) {
        out.extend_from_slice(bytes);
    }

    fn decoder(&self) -> Box<dyn Decode> {
        Box::new(Raw)
    }

    fn wrote(&self, _: &[u8]) -> bool {
        false
    }

    fn is_framed(&self) -> bool {
        false
    }

    /// A compact packet may begin as gzip does, so raw bytes are taken as they are.
    fn may_be_gzipped(&self) -> bool {
        false
    }
}

impl Decode for Raw {
    fn push(&mut self, bytes: Bytes, out: &mut Decoded) -> Result<(), FormatError> {
        out.chunks.push(Chunk { bytes, framed: false, callsign: None });
        Ok(())
    }
}
