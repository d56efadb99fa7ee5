//! The `.clf` file: a magic number, then a stream.

use crate::{DecodeError, EncodeError, Stop};

/// What every file begins with. The first byte is not text, so that no text file has it.
pub const MAGIC: [u8; 4] = *b"\x89CLF";

/// The file that holds `stream`.
pub fn wrap(stream: &[u8]) -> Vec<u8> {
    [&MAGIC, stream].concat()
}

/// The stream in a file, or in any prefix of one.
pub fn unwrap(file: &[u8]) -> Result<&[u8], DecodeError> {
    match file.strip_prefix(&MAGIC) {
        Some(stream) => Ok(stream),
        None if MAGIC.starts_with(file) => Err(DecodeError::TooShort),
        None => Err(DecodeError::NotClf),
    }
}

/// Where a stream ends for its file to have this size.
pub fn stop_at(size: usize) -> Stop {
    Stop::Bytes(size.saturating_sub(MAGIC.len()))
}

/// An encoder's error, with any size in it as that of the file.
pub fn explain(error: &EncodeError) -> String {
    match error {
        EncodeError::BudgetTooSmall { needed, .. } => {
            format!("the budget is too small: it needs at least {} bytes", needed + MAGIC.len())
        }
        other => other.to_string(),
    }
}
