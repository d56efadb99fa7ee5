//! Prepares a file that is to arrive bit for bit.

use std::io::{self, Seek, SeekFrom};

use cliffless_protocol::file::{Attributes, FileTransmitter, Trailer};
use cliffless_protocol::inner::InnerCode;

use super::coded::{Coded, Coder};
use crate::send::contents::ContentsKind;
use crate::send::error::ItemError;
use crate::send::item::Item;
use crate::send::notice::{Remark, SendWarning};
use crate::send::outgoing::PacketMaker;
use crate::send::report::{SendKind, SendingDetails};
use crate::send::settings::SendSettings;
use crate::send::state::Coding;
use crate::source::ParityCost;
use crate::storage::ReadSeek;

/// A file this large is hashed as it is sent, unless its record needs the hash first.
const LARGE_FILE: u64 = 32 << 20;
/// A bundle gets the repair of one block among so many, as it is seldom alone.
const BUNDLES_TOGETHER: u32 = 100;

/// A file's bytes, from their start.
pub struct OpenFile {
    pub reader: Box<dyn ReadSeek>,
    pub size: u64,
}

pub fn code(coder: &mut Coder<'_>) -> Result<Coded, ItemError> {
    let mut file = open(coder.item)?;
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
    let file = open(coder.item)?;
    plan(coder, inner, file, Some(hash))
}

/// What travels with an item besides its name and bytes.
pub fn attributes(item: &Item, settings: &SendSettings) -> io::Result<Option<Attributes>> {
    if settings.preserve { item.contents.attributes() } else { Ok(None) }
}

pub fn open(item: &Item) -> Result<OpenFile, ItemError> {
    let contents = &item.contents;
    let kind = contents.kind();
    if kind == ContentsKind::Folder && item.name.ends_with('/') {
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

/// Without a `hash`, the file is hashed as it is sent.
fn plan(
    coder: &mut Coder<'_>,
    inner: Option<InnerCode>,
    OpenFile { reader, size }: OpenFile,
    hash: Option<[u8; 32]>,
) -> Result<Coded, ItemError> {
    let attributes = attributes(coder.item, coder.settings).map_err(ItemError::Read)?;
    let plain = Trailer::new(&coder.item.name, size, hash.unwrap_or_default());
    let mut coded = cut(coder, inner, Trailer { attributes, ..plain }, reader)?;
    coded.coding = hash.map(|hash| Coding::File { hash });
    coded.maker = match coded.maker {
        PacketMaker::File(file) if hash.is_none() => PacketMaker::File(file.hashing()),
        maker => maker,
    };
    Ok(coded)
}

/// Cuts a file or a bundle into blocks, and decides how many symbols of each to send.
pub fn cut(
    coder: &mut Coder<'_>,
    inner: Option<InnerCode>,
    trailer: Trailer,
    reader: Box<dyn ReadSeek>,
) -> Result<Coded, ItemError> {
    let (size, is_bundle, framing) = (trailer.size, trailer.is_bundle, coder.framing().clone());
    let packet_size = inner.as_ref().map_or(coder.settings.packet_size, InnerCode::packet_size);
    let transmitter = FileTransmitter::new(coder.id, framing, packet_size, trailer, reader);
    let transmitter = transmitter.map_err(ItemError::of)?;
    let shape = transmitter.shape();
    let span = match coder.settings.repair {
        Some(repair) => {
            shape.k() as u64 + repair.after(shape.symbols()).div_ceil(shape.blocks().into())
        }
        None => {
            let blocks = if is_bundle { BUNDLES_TOGETHER } else { shape.blocks() };
            // LT now and then needs a symbol more than k.
            let symbols = coder.planner.symbols_for(inner.as_ref(), shape.k() + 1, blocks);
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
        coding: None,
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
