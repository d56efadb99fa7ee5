//! What the flags mean to the core.

use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;

use cliffless_core::send::{Repair, Scheme, SendSettings, SendSettingsError, Sender};
use cliffless_core::storage::{MemoryStorage, Storage};
use cliffless_daemon::{Failure, Share};
use cliffless_disk::DiskStorage;
use cliffless_link::Rate;
use cliffless_plan::Profile;

use crate::args::Args;
use crate::flags::shared_settings;

/// The rate of files and pictures on a network or modem, when `--rate` is not given.
pub(crate) const USUAL_RATE: Rate = Rate::from_bits_per_second(10e6);

/// Reads the key and the profile, if the flags name any.
pub(crate) fn settings(args: &Args) -> Result<SendSettings, Failure> {
    let Args { framing, pacing, budget, protection, coding, radio, .. } = args;
    let scheme = Scheme::from(protection.scheme);
    // The core would refuse these item by item, once the link is open.
    let of_every_item = [
        ("--curve", coding.curve.is_some()),
        ("--continue", !args.bookmarks.is_empty()),
        ("--request", args.request.is_some()),
        ("--region", !coding.regions.is_empty()),
        ("--bayer", coding.picture.bayer.is_some()),
    ];
    if scheme == Scheme::Independent
        && let Some((flag, _)) = of_every_item.into_iter().find(|(_, is_given)| *is_given)
    {
        return Err(Failure::usage(SendSettingsError::NotForIndependent(flag)));
    }
    let profile = protection.profile.as_deref().map(Profile::read).transpose()?;
    let mut settings =
        shared_settings(framing, pacing, budget, &protection.planning, coding, radio)?;
    settings.scheme = scheme;
    settings.profile = profile;
    settings.encrypt = args.encrypt;
    settings.link_overhead = args.to.overhead();
    settings.time = args.time;
    settings.expect = protection.expect.clone();
    settings.optimiser = protection.optimiser;
    settings.repair = protection.repair;
    args.stream.apply(&mut settings);
    settings.catalogue = args.paths.iter().any(|path| path.is_dir());
    settings.heartbeat = args.diode.heartbeat;
    settings.bundle = args.diode.bundle;
    settings.preserve = args.diode.preserve;
    settings.remove_sent = args.diode.remove_sent;
    settings.tunnel = args.diode.tunnel.is_some();
    settings.tunnel_parity = tunnel_parity(args).filter(|_| settings.tunnel);
    settings.send_once = args.watch;
    settings.usual_rate = args.to.is_live().then(|| USUAL_RATE.bits_per_second());
    settings.link_is_unframed = !args.to.is_framed();
    settings.link_is_live = args.to.is_live();
    Ok(settings)
}

/// A share of repair is for the tunnel too, and so is an overhead that no stream has a use for.
fn tunnel_parity(args: &Args) -> Option<f64> {
    match (args.protection.repair, args.stream.overhead) {
        (Some(Repair::Share(share)), _) => Some(share),
        (_, Some(Share(share))) if args.stream.stream.is_empty() => Some(share),
        _ => None,
    }
}

/// A sender with fresh ids or those of `--seed`, which keeps its progress in `--state` if that is given.
pub(crate) fn start_sender(args: &Args, settings: &SendSettings) -> Result<Sender, Failure> {
    let seed = args.seed.unwrap_or_else(rand::random);
    let start = |storage| Sender::new(settings.clone(), seed, storage).map_err(Failure::usage);
    // This one comes first in any case, so that a wrong flag is refused before a folder is made.
    let in_memory = start(Arc::new(MemoryStorage::new()))?;
    match &args.state {
        Some(folder) => start(open_state(folder)?),
        None => Ok(in_memory),
    }
}

fn open_state(folder: &Path) -> Result<Arc<dyn Storage>, Failure> {
    match DiskStorage::open(folder) {
        Ok(storage) => Ok(Arc::new(storage)),
        Err(error) if error.kind() == ErrorKind::ResourceBusy => {
            let folder = folder.display();
            Err(Failure::new(format!(
                "another sender is using {folder}; give this one another --state"
            )))
        }
        Err(error) => {
            Err(Failure::from(error).context(format!("cannot write to {}", folder.display())))
        }
    }
}
