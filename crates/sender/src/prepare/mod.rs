//! Turns each thing to send into a job: afresh, or from the state of an earlier run.

mod embedded;
mod exact;
mod independent;
mod outlook;
mod picture;
mod radio;

use cliffless_core::source::Goal;
use cliffless_daemon::{Failure, ResultExt};
use cliffless_media::{Raster, recognise};
use cliffless_plan::{Curve, Method, Optimiser, Profile, Protection};
use cliffless_protocol::wire::Id;
use serde_json::Value;
use tokio::sync::mpsc;

use crate::Args;
use crate::args::{Repair, Scheme};
use crate::feedback::Reports;
use crate::job::{Announcement, Job, Packets, Run};
use crate::sources::{Item, Sources};
use crate::state::{Coding, Entry, Place, Record, State};
use crate::transmit::Prepared;
use outlook::Outlook;
use radio::Radio;

/// A carousel gives each object at least this many packets a turn.
const SHORTEST_TURN: u64 = 16;

/// An object, coded.
struct Coded {
    packets: Packets,
    /// The span of its first run, repair included.
    span: u64,
    /// Fields for the event that announces it, which nothing else reads.
    facts: Value,
    /// What `--state` keeps, which may be left out without that flag.
    coding: Option<Coding>,
}

/// An object that was coded in this run.
struct Fresh {
    coded: Coded,
    expected_psnr: Option<f64>,
}

pub(crate) struct Preparer {
    args: Args,
    protection: Protection,
    /// The user's own, from `--curve`.
    curve: Option<Curve>,
    outlook: Outlook,
    state: Option<State>,
    last_id: u32,
    id_step: u32,
}

pub(crate) fn protection(args: &Args) -> Result<Protection, Failure> {
    let flags = &args.protection;
    let method = match (&flags.profile, flags.scheme) {
        (Some(path), _) => Method::Profile(Profile::read(path)?),
        (None, Scheme::Ulp) => Method::Optimise(flags.optimiser),
        (None, Scheme::Equal) => Method::Optimise(Optimiser::Equal),
        (None, Scheme::None | Scheme::Independent) => Method::Optimise(Optimiser::None),
    };
    Ok(Protection {
        repair: args.state.is_some()
            || flags.repair.is_some_and(|repair| repair != Repair::Packets(0)),
        ..flags.planning.protection(&args.framing, method)?
    })
}

impl Preparer {
    pub fn new(args: &Args, reports: Reports) -> Result<Self, Failure> {
        let flags = &args.protection;
        independent::check(args)?;
        let radio = Radio::new(args)?;
        let size =
            radio.as_ref().map_or(args.framing.packet_size, |radio| radio.layout.packet_size());
        let protection = Protection { packet_size: size, ..protection(args)? };
        if flags.scheme != Scheme::Independent {
            protection.geometry(args.budget.packets.unwrap_or(1)).map_err(Failure::usage)?;
        }
        Ok(Self {
            args: args.clone(),
            protection,
            curve: args.coding.read_curve()?,
            outlook: Outlook::new(flags.expect.clone(), args.framing.packet_size, reports, radio),
            state: State::open(args)?,
            last_id: rand::random(),
            // An odd step never repeats an id, and this one counts the compact header's up by one.
            id_step: rand::random::<u32>() << 6 | 1,
        })
    }

    /// Works until there is nothing left, or nobody to take it.
    pub fn run(&mut self, mut sources: Sources, jobs: &mpsc::Sender<Prepared>) {
        while let Some(item) = sources.next()
            && jobs.blocking_send(item.and_then(|item| self.prepare(item))).is_ok()
        {}
    }

    fn prepare(&mut self, item: Item) -> Prepared {
        let place = self.state.as_ref().map(|state| state.place_of(&item)).transpose();
        let place = place.with_context(|| item.path.display())?;
        let earlier = place.as_ref().map(|place| place.load()).transpose()?.flatten();
        self.last_id = self.last_id.wrapping_add(self.id_step);
        let id = Id(earlier.as_ref().map_or(self.last_id, |(record, _)| record.id));
        self.outlook.refresh();
        self.begin_inner(earlier.as_ref().and_then(|(record, _)| record.inner.as_deref()))?;
        let resumed = earlier.is_some();
        let Fresh { coded: Coded { packets, span, facts, coding }, expected_psnr } = match &earlier
        {
            Some((record, bytes)) => {
                let coded = self.resume(id, &item, &record.coding, bytes);
                Fresh { coded: coded.with_context(|| item.path.display())?, expected_psnr: None }
            }
            None => self.code(id, &item, place.as_ref())?,
        };
        let run = earlier.map_or(Run { span: 0..span, sent: 0 }, |(record, _)| record.run);
        let layout = self.inner().cloned();
        let inner = layout.as_ref().map(|layout| layout.code().to_string());

        let entry = place.zip(coding).map(|(place, coding)| Entry {
            place,
            record: Record { id: id.0, coding, inner, run: run.clone() },
        });
        let stride = if self.is_carousel() { span.max(SHORTEST_TURN) } else { span };
        let announcement = Some(Announcement { resumed, expected_psnr, facts });
        Ok(Job { id, item, packets, inner: layout, run, stride, announcement, entry })
    }

    fn resume(
        &mut self,
        id: Id,
        item: &Item,
        coding: &Coding,
        bytes: &[u8],
    ) -> Result<Coded, Failure> {
        match coding {
            Coding::File { hash } => self.code_file(id, item, Some(*hash)),
            Coding::Embedded(layout) => self.resume_embedded(id, layout, bytes),
            Coding::Independent { packets } => self.resume_independent(id, *packets, bytes),
        }
    }

    /// As a user's payload, as a picture or cube, or else as an exact file.
    fn code(&mut self, id: Id, item: &Item, place: Option<&Place>) -> Result<Fresh, Failure> {
        let context = || item.path.display();
        let exactly = |preparer: &mut Self| {
            Ok(Fresh { coded: preparer.code_file(id, item, None)?, expected_psnr: None })
        };
        let fresh = if self.args.exact || item.path.is_dir() {
            exactly(self)
        } else if !item.path.is_file() {
            Err(Failure::new("only regular files can be sent; see --stream"))
        } else if let Some(curve) = self.curve.clone() {
            self.code_payload(id, item, &curve, place)
        } else if recognise(&item.path).with_context(context)?.is_some() {
            self.code_picture(id, item, self.read_raster(item)?, place)
        } else if self.args.bookmark.is_some() {
            Err(Failure::usage("--continue is for pictures; --state resumes a file"))
        } else {
            exactly(self)
        };
        fresh.with_context(context)
    }

    fn goal(&self, raster: Option<&Raster>) -> Result<Goal, Failure> {
        Ok(self.args.budget.goal(
            raster,
            self.args.framing.packet_size,
            &self.protection.framing,
        )?)
    }

    /// The packets of a budget, and the repair that follows them.
    fn with_repair(&self, packets: usize) -> u64 {
        let repair = self.args.protection.repair.map_or(0, |repair| repair.after(packets as u64));
        repair.saturating_add(packets as u64)
    }

    fn is_carousel(&self) -> bool {
        self.args.protection.repair == Some(Repair::Forever)
    }
}
