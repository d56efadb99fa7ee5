//! All that differs between systems.

use std::ffi::OsString;

#[cfg(unix)]
pub(crate) use unix::*;
#[cfg(windows)]
pub(crate) use windows::*;

/// Why a daemon is asked to stop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum StopRequest {
    /// By a user at a terminal, who may insist.
    Interrupt,
    /// By another program, or by the system.
    Terminate,
}

/// The program's arguments. On Windows no shell expands `*.png`, so that is done here.
pub(crate) fn arguments() -> impl Iterator<Item = OsString> {
    wild::args_os()
}

/// A console on Windows shows colours only once it is asked to, and an old one never does.
pub(crate) fn terminal_has_colours() -> bool {
    anstyle_query::windows::enable_ansi_colors().unwrap_or(true)
}

#[cfg(unix)]
mod unix {
    use std::fs::Metadata;
    use std::io;
    use std::os::unix::fs::PermissionsExt;

    use tokio::signal::unix::{Signal, SignalKind, signal};

    use super::StopRequest;

    pub struct Signals {
        interrupt: Signal,
        terminate: Signal,
    }

    impl Signals {
        pub fn watch() -> io::Result<Self> {
            let interrupt = signal(SignalKind::interrupt())?;
            Ok(Self { interrupt, terminate: signal(SignalKind::terminate())? })
        }

        pub async fn next(&mut self) -> StopRequest {
            tokio::select! {
                _ = self.interrupt.recv() => StopRequest::Interrupt,
                _ = self.terminate.recv() => StopRequest::Terminate,
            }
        }
    }

    pub fn is_readable_by_all(facts: &Metadata) -> bool {
        facts.permissions().mode() & 0o004 != 0
    }
}

#[cfg(windows)]
mod windows {
    use std::fs::Metadata;
    use std::io;

    use tokio::signal::windows::{self as events, CtrlBreak, CtrlC, CtrlClose, CtrlShutdown};

    use super::StopRequest;

    pub struct Signals {
        ctrl_c: CtrlC,
        ctrl_break: CtrlBreak,
        /// After these two, Windows waits some seconds for the program to end.
        window_closed: CtrlClose,
        shutdown: CtrlShutdown,
    }

    impl Signals {
        pub fn watch() -> io::Result<Self> {
            Ok(Self {
                ctrl_c: events::ctrl_c()?,
                ctrl_break: events::ctrl_break()?,
                window_closed: events::ctrl_close()?,
                shutdown: events::ctrl_shutdown()?,
            })
        }

        pub async fn next(&mut self) -> StopRequest {
            tokio::select! {
                _ = self.ctrl_c.recv() => StopRequest::Interrupt,
                _ = self.ctrl_break.recv() => StopRequest::Terminate,
                _ = self.window_closed.recv() => StopRequest::Terminate,
                _ = self.shutdown.recv() => StopRequest::Terminate,
            }
        }
    }

    /// Access lists are not read.
    pub fn is_readable_by_all(_facts: &Metadata) -> bool {
        false
    }
}
