//! Edits to a TIFF file in memory.

use tiff::tags::Tag;
use weezl::decode::Decoder;
use weezl::{BitOrder, LzwStatus};

use crate::files::ReadProblem;

/// Gives a tag, where a directory has it, these 32-bit values. Fails if the directory is not in the file.
pub fn set_tag(file: &mut Vec<u8>, directory: u64, tag: Tag, values: &[u32]) -> Option<()> {
    const LONG: u64 = 4;
    let is_big_endian = file.starts_with(b"MM");
    let (count_bytes, word_bytes) = if file.get(2..4)?.contains(&43) { (8, 8) } else { (2, 4) };
    let encode = |number: u64, bytes: usize| match is_big_endian {
        true => number.to_be_bytes()[8 - bytes..].to_vec(),
        false => number.to_le_bytes()[..bytes].to_vec(),
    };
    let mut word: Vec<u8> = values.iter().flat_map(|&value| encode(value.into(), 4)).collect();
    if word.len() > word_bytes {
        let offset = u32::try_from(file.len()).ok()?;
        file.append(&mut word);
        word = encode(offset.into(), word_bytes);
    }
    word.resize(word_bytes, 0);
    let fields = [encode(LONG, 2), encode(values.len() as u64, word_bytes), word].concat();

    let (count, entries) =
        file.get_mut(usize::try_from(directory).ok()?..)?.split_at_mut_checked(count_bytes)?;
    let fold = |number: usize, byte: &u8| number << 8 | usize::from(*byte);
    let count =
        if is_big_endian { count.iter().fold(0, fold) } else { count.iter().rfold(0, fold) };
    let code = encode(tag.to_u16().into(), 2);
    let entries = entries.chunks_exact_mut(4 + 2 * word_bytes).take(count);
    entries
        .filter(|entry| entry.starts_with(&code))
        .for_each(|entry| entry[2..].copy_from_slice(&fields));
    Some(())
}

/// The first `length` bytes of an LZW strip or tile, in today's code or in that from before TIFF 6.
pub fn expand_lzw(mut coded: &[u8], length: usize) -> Result<Vec<u8>, ReadProblem> {
    let mut decoder = match coded {
        [0, second, ..] if second & 1 == 1 => Decoder::new(BitOrder::Lsb, 8),
        _ => Decoder::with_tiff_size_switch(BitOrder::Msb, 8),
    };
    let (mut plain, mut filled) = (vec![0; length], 0);
    loop {
        let step = decoder.decode_bytes(coded, &mut plain[filled..]);
        (coded, filled) = (&coded[step.consumed_in..], filled + step.consumed_out);
        if filled == length {
            return Ok(plain);
        }
        if !matches!(step.status, Ok(LzwStatus::Ok)) && step.consumed_out == 0 {
            return Err(ReadProblem::damaged("the TIFF file's LZW data is damaged"));
        }
    }
}
