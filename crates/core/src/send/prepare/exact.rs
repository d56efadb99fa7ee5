//! Prepares a file that is to arrive bit for bit.

use std::io::{self, Seek, SeekFrom};

use cliffless_protocol::file::{FileTransmitter, Trailer};
use cliffless_protocol::inner::InnerCode;

use super::coded::{Coded, Coder};
use crate::send::contents::ContentsKind;
use crate::send::error::ItemError;
use crate::send::notice::{Remark, SendWarning};
use crate::send::outgoing::PacketMaker;
use crate::send::report::{SendKind, SendingDetails};
use crate::send::state::Coding;
use crate::source::ParityCost;
use crate::storage::ReadSeek;

/// A file this large is hashed as it is sent, unless its record needs the hash first.
const LARGE_FILE: u64 = 32 << 20;

/// A file's bytes, from their start.
struct OpenFile {
    reader: Box<dyn ReadSeek>,
    size: u64,
}

pub fn code(coder: &mut Coder<'_>) -> Result<Coded, ItemError> {
    let mut file = open(coder)?;
    let hash = if file.size >= LARGE_FILE && coder.slot.is_none() {
        None
    } else {
        let trailer = Trailer::of(&coder.item.name, &mut file.reader).map_err(ItemError::Read)?;
        // The kernel's own files, such as those in /proc, do not know their size until read.
        file.size = trailer.size;
        Some(trailer.hash)
    };
    let inner = coder.planner.code_for_file().map_err(ItemError::of)?;
    plan(coder, inner, file, hash)
}

/// The same for a file that the user may expect to keep to a picture's budget, with a warning.
pub fn code_unread_picture(coder: &mut Coder<'_>) -> Result<Coded, ItemError> {
    let coded = code(coder)?;
    if let PacketMaker::File(file) = &coded.maker {
        let (item, shape) = (coder.submitted.clone(), file.shape());
        let packets = coded.span.saturating_mul(shape.blocks().into());
        let packets = (!coder.settings.is_carousel()).then_some(packets);
        let warning =
            SendWarning::NotReadAsPicture { item, needed_packets: shape.symbols(), packets };
        coder.remarks.push(Remark::Warning(warning));
    }
    Ok(coded)
}

/// The same with an earlier sender's inner code, and its hash, which spares reading the file.
pub fn resume(
    coder: &mut Coder<'_>,
    inner: Option<InnerCode>,
    hash: [u8; 32],
) -> Result<Coded, ItemError> {
    let file = open(coder)?;
    plan(coder, inner, file, Some(hash))
}

fn open(coder: &Coder<'_>) -> Result<OpenFile, ItemError> {
    let contents = &coder.item.contents;
    let kind = contents.kind();
    if kind == ContentsKind::Folder && coder.item.name.ends_with('/') {
        return Ok(OpenFile { reader: Box::new(io::empty()), size: 0 });
    }
    if kind != ContentsKind::File {
        // If it is gone, that is the better thing to say.
        contents.version().map_err(ItemError::Read)?;
        return Err(ItemError::NotRegular);
    }
    let measure = |mut reader: Box<dyn ReadSeek>| {
        let size = reader.seek(SeekFrom::End(0))?;
        reader.rewind()?;
        Ok(OpenFile { reader, size })
    };
    contents.open().and_then(measure).map_err(ItemError::Read)
}

/// Cuts a file into blocks, and decides how many symbols of each to send.
fn plan(
    coder: &mut Coder<'_>,
    inner: Option<InnerCode>,
    OpenFile { reader, size }: OpenFile,
    hash: Option<[u8; 32]>,
) -> Result<Coded, ItemError> {
    let (id, name, framing) = (coder.id, &coder.item.name, coder.framing().clone());
    let packet_size = inner.as_ref().map_or(coder.settings.packet_size, InnerCode::packet_size);
    let transmitter = match hash {
        Some(hash) => {
            let trailer = Trailer { name: name.clone(), size, hash };
            FileTransmitter::new(id, framing, packet_size, trailer, reader)
        }
        None => FileTransmitter::hashing(id, framing, packet_size, name, size, reader),
    };
    let transmitter = transmitter.map_err(ItemError::of)?;
    let shape = transmitter.shape();
    let span = match coder.settings.repair {
        Some(repair) => {
            shape.k() as u64 + repair.after(shape.symbols()).div_ceil(shape.blocks().into())
        }
        None => {
            // LT now and then needs a symbol more than k.
            let symbols = coder.planner.symbols_for(inner.as_ref(), shape.k() + 1, shape.blocks());
            let span = symbols.ok_or(ItemError::ChannelTooLossyForFile)? as u64;
            let packets = span.saturating_mul(shape.blocks().into());
            coder.note_parity(|_| ParityCost::of(packets, shape.symbols()));
            span
        }
    };
    Ok(Coded {
        maker: PacketMaker::File(transmitter),
        inner,
        span,
        coding: hash.map(|hash| Coding::File { hash }),
        bytes_hash: None,
        kind: SendKind::File,
        bytes: size,
        expected_psnr: None,
        details: SendingDetails {
            source_packets: Some(shape.symbols()),
            expect: Some(coder.planner.channel().to_string()),
            ..SendingDetails::default()
        },
    })
}
