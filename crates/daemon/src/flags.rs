//! The flags that every daemon takes.

use std::net::SocketAddr;
use std::path::PathBuf;

use tracing::level_filters::LevelFilter;

/// Flatten these into a daemon's arguments.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Daemon")]
pub struct CommonArgs {
    /// Read flags from a TOML file, whose keys are their names; a flag on the command line wins,
    /// and --no-NAME turns off a switch
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,

    /// Print events on standard output, one JSON object a line
    #[arg(long)]
    pub json: bool,

    /// Serve /metrics, /healthz and the daemon's own pages; a bare port binds to loopback
    #[arg(long, value_name = "ADDRESS", value_parser = crate::http::parse_address)]
    pub http: Option<SocketAddr>,

    /// A file with the token that lets other hosts change settings over HTTP
    #[arg(long, value_name = "PATH")]
    pub http_token_file: Option<PathBuf>,

    /// Stop cleanly when standard input ends, so that the demo's daemons never outlive it
    #[arg(long, hide = true)]
    pub stop_with_stdin: bool,

    /// How much to log on standard error: off, error, warn, info, debug or trace
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    pub log: LevelFilter,
}

impl Default for CommonArgs {
    fn default() -> Self {
        Self {
            config: None,
            json: false,
            http: None,
            http_token_file: None,
            stop_with_stdin: false,
            log: LevelFilter::INFO,
        }
    }
}
