//! What passes between the page and its worker. Bytes may go with either message.

use cliffless_view::Refusal;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// What the page tells a [`Session`](crate::Session). Each capture or TNC is an `input`, with a
/// number that the page gives it.
#[derive(Debug, Deserialize)]
#[serde(tag = "verb", rename_all = "lowercase")]
#[expect(missing_docs, reason = "each variant's description explains its fields")]
pub enum Command {
    /// Begins an input. The bytes, which are still to be pushed, and the path tell its format.
    Open { input: usize, name: String, path: String },
    /// Gives an input its next bytes.
    Push { input: usize },
    /// Ends an input.
    Close { input: usize },
    /// Delivers what each object has.
    Flush,
    /// Does one job, if any waits. Each may take seconds, so questions are answered between them.
    Work,
    /// Asks for what the live view's server has at this address.
    Get { address: String },
}

/// The answer, in the terms of HTTP.
#[derive(Debug, Serialize)]
pub struct Reply {
    /// It is 200 unless the body is the cause of a refusal.
    pub status: u16,
    /// What is known of a picture.
    pub facts: Option<Value>,
    /// Whether a job waits for [`Command::Work`].
    pub has_work: bool,
    /// What was asked for.
    #[serde(skip)]
    pub body: Vec<u8>,
}

impl Reply {
    pub(crate) fn of(body: impl Into<Vec<u8>>) -> Self {
        Self { status: 200, facts: None, has_work: false, body: body.into() }
    }
}

impl From<Refusal> for Reply {
    fn from(Refusal { status, cause }: Refusal) -> Self {
        Self { status, ..Self::of(cause) }
    }
}
