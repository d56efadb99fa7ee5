//! Finds the bytes in one line of text.
//!
//! No column is known by its place or its title. A frame is any run of hexadecimal that is too long
//! to be a time or a number, so the line's separators and quoting do not matter.

/// Among other columns, a shorter run of bytes is not taken for a frame.
pub(super) const SHORTEST_FRAME: usize = 8;
/// The same for a run that has only decimal digits, as a time in nanoseconds does.
const SHORTEST_DECIMAL_FRAME: usize = 12;
/// Tools group the bytes of a frame in ones, twos or fours.
const WIDEST_GROUP: usize = 4;
/// The digits of the offset that begins a dump's row.
const OFFSET_DIGITS: std::ops::RangeInclusive<usize> = 3..=8;
const ESCAPE: u8 = 0x1B;

/// One or more words of a line.
struct Run<'a> {
    /// What stands between it and the run before.
    gap: &'a [u8],
    /// It is empty for a word that is not hexadecimal.
    bytes: Vec<u8>,
    /// The bytes in its first word, and in its last.
    first_width: usize,
    last_width: usize,
}

impl<'a> Run<'a> {
    fn word(gap: &'a [u8], bytes: Vec<u8>) -> Self {
        Self { gap, first_width: bytes.len(), last_width: bytes.len(), bytes }
    }

    fn is_one_word(&self) -> bool {
        self.first_width == self.bytes.len()
    }
}

/// Removes a terminal's colour codes, which Direwolf writes even into a file.
pub(super) fn without_colours(line: &[u8]) -> Vec<u8> {
    let mut pieces = line.split(|&byte| byte == ESCAPE);
    let mut plain = pieces.next().unwrap_or_default().to_vec();
    for piece in pieces {
        // A code is a bracket, numbers and a letter. Any other escape is half of a UTF-16 letter.
        let is_code = piece.starts_with(b"[");
        let end = piece.iter().position(u8::is_ascii_alphabetic).filter(|_| is_code);
        plain.extend(&piece[end.map_or(0, |letter| letter + 1)..]);
    }
    plain
}

/// The frames in a line. There is usually one.
pub(super) fn frames(line: &[u8]) -> Vec<Vec<u8>> {
    // What binds tightest goes first, so that the seconds of a time do not join the frame after it.
    let runs = join(words(line), |run, next| {
        is_next_byte(run, next) && matches!(next.gap, b":" | b"-" | b"." | b"\\")
    });
    let runs = join(runs, is_next_group);
    let runs = join(runs, |run, next| {
        is_next_byte(run, next) && next.gap.iter().all(|byte| b",;\t\"' ".contains(byte))
    });
    let is_alone = runs.len() == 1;
    let runs = runs.into_iter().map(|run| run.bytes);
    runs.filter(|bytes| is_alone && !bytes.is_empty() || could_be_frame(bytes)).collect()
}

fn could_be_frame(bytes: &[u8]) -> bool {
    let is_decimal = bytes.iter().all(|byte| byte >> 4 < 10 && byte & 15 < 10);
    bytes.len() >= if is_decimal { SHORTEST_DECIMAL_FRAME } else { SHORTEST_FRAME }
}

fn is_next_byte(run: &Run, next: &Run) -> bool {
    run.last_width == 1 && next.bytes.len() == 1
}

/// Whether `next` goes on with bytes in even groups between spaces. The last may be short.
fn is_next_group(run: &Run, next: &Run) -> bool {
    let (width, next_width) = (run.first_width, next.bytes.len());
    let fits = next_width == width || (1..width).contains(&next_width) && !run.is_one_word();
    // What is copied from a web page may have no-break spaces.
    let is_spaced = next.gap.iter().all(|&byte| byte == b' ' || !byte.is_ascii());
    is_spaced && (1..=WIDEST_GROUP).contains(&width) && run.last_width == width && fits
}

/// Joins words into runs, each of which is one word to the next round.
fn join<'a>(words: Vec<Run<'a>>, goes_on: fn(&Run, &Run) -> bool) -> Vec<Run<'a>> {
    let mut runs: Vec<Run> = Vec::new();
    for word in words {
        match runs.last_mut() {
            Some(run) if goes_on(run, &word) => {
                run.last_width = word.bytes.len();
                run.bytes.extend(word.bytes);
            }
            _ => runs.push(word),
        }
    }
    runs.into_iter().map(|run| Run::word(run.gap, run.bytes)).collect()
}

fn words(line: &[u8]) -> Vec<Run<'_>> {
    let (mut words, mut gap) = (Vec::new(), &line[..0]);
    for piece in line.chunk_by(|a, b| a.is_ascii_alphanumeric() == b.is_ascii_alphanumeric()) {
        if piece[0].is_ascii_alphanumeric() {
            words.push(Run::word(gap, word_bytes(piece).unwrap_or_default()));
        } else {
            gap = piece;
        }
    }
    words
}

/// Reads `86A2`, `0x86a2` and the `x86` of an escape. After a prefix, a byte may have one digit.
fn word_bytes(word: &[u8]) -> Option<Vec<u8>> {
    match word {
        [b'0', b'x' | b'X', digit] => hex::decode([b'0', *digit]),
        [b'0', b'x' | b'X', digits @ ..] | [b'x', digits @ ..] | digits => hex::decode(digits),
    }
    .ok()
}

/// A row of a dump, such as `0010: 44 20 82 3c  D .<`.
pub(super) struct DumpRow<'a> {
    offset: &'a str,
    pub(super) bytes: Vec<u8>,
}

impl<'a> DumpRow<'a> {
    pub(super) fn read(line: &'a [u8]) -> Option<Self> {
        // Bytes that are not ASCII are a byte order mark, and a spreadsheet adds quotes and commas.
        let is_gap = |byte: &u8| !byte.is_ascii_graphic() || b"\",;".contains(byte);
        let mut words = line.split(is_gap).filter(|word| !word.is_empty());
        let label = str::from_utf8(words.next()?).ok()?;
        let offset = label.trim_start_matches("0x").trim_end_matches(':');
        let mut bytes = hex::decode(words.next()?).ok()?;
        let width = bytes.len();
        let stands_out = label.ends_with(':') || offset.len() > 2 * width;
        if !OFFSET_DIGITS.contains(&offset.len()) || !stands_out || width > WIDEST_GROUP {
            return None;
        }
        // The same bytes may follow as text.
        let groups =
            words.map_while(|word| hex::decode(word).ok().filter(|group| group.len() <= width));
        bytes.extend(groups.flatten());
        Some(Self { offset, bytes })
    }

    /// Whether the row begins so many bytes into its frame. Most tools count in hexadecimal.
    pub(super) fn is_at(&self, position: usize) -> bool {
        [16, 10, 8].iter().any(|&radix| usize::from_str_radix(self.offset, radix) == Ok(position))
    }
}
