//! The one line and the exit status with which a command gives up.

use std::error::Error;
use std::fmt::{self, Display};
use std::io::Write;
use std::process::ExitCode;

/// Why a command stopped. Any error converts to one with `?`.
#[derive(Debug)]
pub struct Failure {
    message: String,
    status: u8,
}

impl Failure {
    /// The work could not be done: exit status 1.
    pub fn new(message: impl Display) -> Self {
        Self { message: message.to_string(), status: 1 }
    }

    /// The call was wrong: exit status 2.
    pub fn usage(message: impl Display) -> Self {
        Self { message: message.to_string(), status: 2 }
    }

    /// Puts what was being done in front of the cause.
    pub fn context(self, what: impl Display) -> Self {
        Self { message: format!("{what}: {}", self.message), ..self }
    }

    /// The exit status.
    pub fn status(&self) -> u8 {
        self.status
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // File names and values are quoted in messages, and may hold anything.
        self.message.trim_end().chars().try_for_each(|c| match c.is_control() {
            true => write!(f, "{}", c.escape_default()),
            false => write!(f, "{c}"),
        })
    }
}

impl<E: Error> From<E> for Failure {
    fn from(error: E) -> Self {
        let mut message = error.to_string();
        for cause in std::iter::successors(error.source(), |&cause| cause.source()) {
            let cause = cause.to_string();
            if !message.contains(&cause) {
                message = format!("{message}: {cause}");
            }
        }
        Self::new(message)
    }
}

/// Adds what was being done to any error.
pub trait ResultExt<T>: Sized {
    /// The failure reads `what: cause`.
    fn context(self, what: impl Display) -> Result<T, Failure> {
        self.with_context(|| what)
    }

    /// As [`context`](Self::context), worked out only on failure.
    fn with_context<D: Display>(self, what: impl FnOnce() -> D) -> Result<T, Failure>;
}

impl<T, E: Into<Failure>> ResultExt<T> for Result<T, E> {
    fn with_context<D: Display>(self, what: impl FnOnce() -> D) -> Result<T, Failure> {
        self.map_err(|error| error.into().context(what()))
    }
}

/// Prints a failure, if there was one, and gives what `main` returns.
pub fn exit_code(outcome: Result<(), Failure>) -> ExitCode {
    outcome.map_or_else(|failure| ExitCode::from(report(&failure)), |()| ExitCode::SUCCESS)
}

pub(crate) fn report(failure: &Failure) -> u8 {
    let _ = writeln!(std::io::stderr(), "error: {failure}");
    failure.status
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_is_one_line_that_keeps_its_status() {
        let failure = Err::<(), _>(Failure::usage("bad")).context("a\nb.png").unwrap_err();
        assert_eq!((failure.to_string().as_str(), failure.status()), ("a\\nb.png: bad", 2));
        assert_eq!(Failure::from(std::io::Error::other("full")).status(), 1);
    }
}
