//! Prepares a file that is to arrive bit for bit.

use std::fs::File;

use cliffless_daemon::Failure;
use cliffless_protocol::file::{FileTransmitter, Trailer};
use cliffless_protocol::wire::Id;
use serde_json::json;

use super::{Coded, Preparer};
use crate::job::{Packets, Source, Stamp};
use crate::sources::Item;
use crate::state::Coding;

/// A file this large is hashed as it is sent, unless `--state` must record its hash first.
const LARGE: u64 = 32 << 20;

impl Preparer {
    /// `hash` spares reading the file, where an earlier run has.
    pub(super) fn code_file(
        &mut self,
        id: Id,
        item: &Item,
        hash: Option<[u8; 32]>,
    ) -> Result<Coded, Failure> {
        let facts = item.path.metadata()?;
        let mut source = Source { path: item.path.clone(), stamp: Stamp::of(&facts)?, position: 0 };
        let trailer = match hash {
            _ if facts.is_dir() => Some(Trailer::of(&item.name, std::io::empty())?),
            _ if !facts.is_file() => return Err(Failure::new("only regular files can be sent")),
            Some(hash) => Some(Trailer { name: item.name.clone(), size: facts.len(), hash }),
            None if facts.len() >= LARGE && self.state.is_none() => {
                File::open(&item.path)?;
                None
            }
            None => Some(Trailer::of(&item.name, &mut source)?),
        };
        let coding = trailer.as_ref().map(|trailer| Coding::File { hash: trailer.hash });
        let bytes = trailer.as_ref().map_or(facts.len(), |trailer| trailer.size);
        if hash.is_none() {
            self.choose_inner_for_file()?;
        }
        let (framing, size) = (self.protection.framing.clone(), self.protection.packet_size);
        let file = match trailer {
            Some(trailer) => FileTransmitter::new(id, framing, size, trailer, source)?,
            None => FileTransmitter::hashing(id, framing, size, (&item.name, bytes), source)?,
        };
        let shape = file.shape();
        let span = match self.args.protection.repair {
            Some(repair) => {
                shape.k() as u64 + repair.after(shape.symbols()).div_ceil(shape.blocks().into())
            }
            // LT now and then needs a symbol more than k.
            None => self.outlook.symbols_for(shape.k() + 1, shape.blocks()).ok_or_else(|| {
                Failure::new(
                    "the expected channel loses too much for a file to arrive; give --repair",
                )
            })? as u64,
        };
        let expect = self.outlook.channel().to_string();
        let facts = json!({"kind": "file", "bytes": bytes, "source_packets": shape.symbols(), "expect": expect});
        Ok(Coded { packets: Packets::File(file), span, facts, coding })
    }
}
