//! Files, named pipes and the standard streams.

use std::io;
use std::path::Path;

use tokio::fs::File;

use super::{ByteReader, Carrier, CarrierListing, Connection};
use crate::{ParseError, system};

pub(super) const LISTING: CarrierListing = CarrierListing {
    name: "file",
    forms: "file:PATH, -",
    parse: |path, _| match path.strip_prefix("//").unwrap_or(path) {
        "" => Err(ParseError("the path is missing".into())),
        "-" => Ok(Carrier::Standard),
        path => Ok(Carrier::Path(path.into())),
    },
};

pub(super) async fn open(path: &Path) -> io::Result<ByteReader> {
    if path.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    Ok(Box::new(File::open(path).await?))
}

pub(super) fn write_to(file: std::fs::File) -> io::Result<Connection> {
    let is_regular_file = system::is_regular_file(&file)?;
    Ok(Connection { is_regular_file, ..Connection::new(File::from_std(file)) })
}
