//! Reads the state that release 0.1.0 wrote, which has no checksums.
//!
//! An object's record was JSON, in `KEY.json`, with the same key and the same `KEY.bytes`. The
//! ledger was `watched`, with each mark as a line of hex digits. Each is removed once its successor
//! has been written.

use serde::Deserialize;

use super::saved::{Coding, EmbeddedCoding, Run, SavedLevel, SavedObject};
use crate::send::report::SendKind;
use crate::storage::record::RecordError;

pub const LEDGER_NAME: &str = "watched";

pub fn record_name(key: &str) -> String {
    format!("{key}.json")
}

#[derive(Deserialize)]
struct JsonObject {
    id: u32,
    coding: JsonCoding,
    inner: Option<String>,
    run: Run,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum JsonCoding {
    Embedded {
        content: SendKind,
        name: String,
        check: Option<[u8; 16]>,
        packets: usize,
        levels: Vec<SavedLevel>,
    },
    Independent {
        packets: usize,
    },
    File {
        hash: [u8; 32],
    },
}

/// That release counted packets before they left. The ledger must not take its word, so the run of
/// an object that is `for_ledger` begins again.
pub fn read_record(json: &[u8], for_ledger: bool) -> Result<SavedObject, RecordError> {
    let JsonObject { id, coding, inner, mut run } =
        serde_json::from_slice(json).map_err(|_| RecordError::Damaged)?;
    if for_ledger {
        run.sent = 0;
    }
    let coding = match coding {
        JsonCoding::Embedded { content, name, check, packets, levels } => {
            Coding::Embedded(EmbeddedCoding { kind: content, name, check, packets, levels })
        }
        JsonCoding::Independent { packets } => Coding::Independent { packets },
        JsonCoding::File { hash } => Coding::File { hash },
    };
    Ok(SavedObject { id, coding, bytes_hash: None, inner, run })
}

/// The mark in a line of the ledger, with its newline, unless the line is damaged or cut short.
pub fn read_mark(line: &[u8]) -> Option<[u8; 16]> {
    let digits = str::from_utf8(line.strip_suffix(b"\n")?).ok()?;
    let mark = u128::from_str_radix(digits, 16).ok()?.to_be_bytes();
    (digits.len() == 2 * mark.len()).then_some(mark)
}
