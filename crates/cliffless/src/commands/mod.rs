//! The command line. Each command is one file, or one daemon's crate.

mod completions;
mod decode;
mod demo;
mod encode;
mod fit;
mod health;
mod inspect;
mod keygen;
mod man;
mod page;
mod pass;
mod plan;
mod replay;
mod reporting;
mod reproduce;
mod sim;
mod status;
mod study;
mod system;
mod terminal;
mod train;

use cliffless_daemon::Failure;

/// Pictures, cubes, files and video over a lossy one-way link, without the FEC cliff
#[derive(clap::Parser)]
#[command(name = "cliffless", version, propagate_version = true)]
pub enum Command {
    /// Run the three daemons on a picture at several loss rates, beside JPEG with and without FEC
    Demo(demo::Args),
    /// Send pictures, cubes, files or a live stream
    Send(Box<cliffless_sender::Args>),
    /// Receive them, and write the best that the packets allow
    Recv(Box<cliffless_receiver::Args>),
    /// List what a receiver's spool holds, and write a request for more
    Status(status::Args),
    /// Write or serve one page that receives captures and TNCs in a browser
    Page(page::Args),
    /// Forward packets through an emulated link
    Proxy(Box<cliffless_proxy::Args>),
    /// Show what a picture will look like through a channel, or what a quality costs
    Plan(Box<plan::Args>),
    /// Measure schemes and channels in seeded trials on real packets
    Sim(Box<sim::Args>),
    /// Make one protection profile from sample pictures, for `send --profile`
    Train(Box<train::Args>),
    /// Explain a capture or a .clf file: objects, plans, losses and what is missing
    Inspect(inspect::Args),
    /// Find the channel that a capture went through
    Fit(fit::Args),
    /// Code a picture or cube as a .clf file, of which any prefix decodes
    Encode(encode::Args),
    /// Turn a .clf file, whole or cut short, into a picture or cube
    Decode(decode::Args),
    /// Run a paper's experiment, and print its figures beside ours
    Reproduce(reproduce::Args),
    /// Exit with 0 if a daemon that was given --http is well
    Health(health::Args),
    /// Make a key for --key-file
    Keygen(keygen::Args),
    /// Print a completion script for a shell
    Completions(completions::Args),
    /// Write the manual pages
    Man(man::Args),
}

impl Command {
    pub fn run(self) -> Result<(), Failure> {
        match self {
            Self::Demo(args) => demo::run(args),
            Self::Send(args) => cliffless_sender::run(*args),
            Self::Recv(args) => cliffless_receiver::run(*args),
            Self::Status(args) => status::run(args),
            Self::Page(args) => page::run(args),
            Self::Proxy(args) => cliffless_proxy::run(*args),
            Self::Plan(args) => plan::run(*args),
            Self::Sim(args) => sim::run(*args),
            Self::Train(args) => train::run(*args),
            Self::Inspect(args) => inspect::run(args),
            Self::Fit(args) => fit::run(args),
            Self::Encode(args) => encode::run(args),
            Self::Decode(args) => decode::run(args),
            Self::Reproduce(args) => reproduce::run(args),
            Self::Health(args) => health::run(args),
            Self::Keygen(args) => keygen::run(args),
            Self::Completions(args) => completions::run(args),
            Self::Man(args) => man::run(args),
        }
    }
}
