//! A health check for containers that hold nothing but this program.

use std::net::SocketAddr;

use cliffless_daemon::{Failure, ResultExt, http};

#[derive(clap::Args)]
pub struct Args {
    /// The daemon's --http address, or its port on this host
    #[arg(value_parser = http::parse_address)]
    address: SocketAddr,
}

pub fn run(Args { address }: Args) -> Result<(), Failure> {
    let reply = http::request(address, "GET", "/healthz", "");
    match reply.with_context(|| format!("no answer from {address}"))?.status {
        200 => Ok(()),
        status => Err(Failure::new(format!("{address} answers with status {status}"))),
    }
}
