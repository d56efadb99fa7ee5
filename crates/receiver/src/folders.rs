//! `--out` and `--spool`.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::Arc;

use cliffless_daemon::{Failure, ResultExt};
use cliffless_disk::{DiskStorage, OutputFolder};

use crate::args::Args;

pub(crate) struct Folders {
    pub out: Arc<OutputFolder>,
    /// Without `--spool`, a hidden folder inside `--out` while it is needed.
    pub storage: Arc<DiskStorage>,
    spool: Option<PathBuf>,
}

impl Folders {
    pub fn open(args: &Args) -> Result<Self, Failure> {
        let mut out = OutputFolder::open(&args.out)?;
        if let Some(format) = args.format {
            out = out.with_format(format);
        }
        if args.diode.overwrite {
            out = out.overwriting();
        }
        let Some(spool) = &args.spool else {
            let storage = Arc::new(DiskStorage::temporary(&args.out));
            return Ok(Self { out: Arc::new(out), storage, spool: None });
        };
        if spool
            .canonicalize()
            .is_ok_and(|spool| args.out.canonicalize().is_ok_and(|out| out == spool))
        {
            return Err(Failure::usage("--spool and --out must be different folders"));
        }
        let storage = DiskStorage::open(spool).map_err(|error| match error.kind() {
            ErrorKind::ResourceBusy => Failure::new("another receiver is using it"),
            _ => error.into(),
        });
        let storage = Arc::new(storage.with_context(|| format!("spool {}", spool.display()))?);
        Ok(Self { out: Arc::new(out.avoiding(spool)), storage, spool: Some(spool.clone()) })
    }

    /// Keeps the packets of a run that has failed, and says where they are.
    pub fn keep_after(&self, failure: Failure) -> Failure {
        match self.spool.clone().or_else(|| self.storage.keep()) {
            Some(kept) => {
                Failure::new(format!("{failure}; to go on, use --spool {}", kept.display()))
            }
            None => Failure::new(format!("{failure}; --spool would have kept the packets")),
        }
    }
}
