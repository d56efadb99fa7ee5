//! What can go wrong with a link.

use std::io;

use crate::Link;

/// A link cannot be opened, read or written.
#[derive(Debug, thiserror::Error)]
#[error("cannot {action} {link}: {cause}")]
pub struct LinkError {
    action: &'static str,
    link: String,
    cause: io::Error,
}

impl LinkError {
    pub(crate) fn new(action: &'static str, link: &Link, cause: io::Error) -> Self {
        Self { action, link: link.to_string(), cause }
    }
}
