//! Turns each thing to send into a job: afresh, or from the state of an earlier run.

mod embedded;
mod exact;
mod independent;
mod outlook;
mod picture;
mod radio;

use cliffless_daemon::{Failure, ResultExt};
use cliffless_media::recognise;
use cliffless_plan::{Curve, Optimiser, Profile};
use cliffless_protocol::wire::Id;
use cliffless_protocol::{Method, Protection};
use serde_json::Value;
use tokio::sync::mpsc;

use crate::Args;
use crate::args::{Repair, Scheme};
use crate::feedback::Reports;
use crate::job::{Job, Packets, Run};
use crate::sources::{Item, Sources};
use crate::state::{Coding, Entry, Record, State};
use crate::transmit::Prepared;
use outlook::Outlook;
use radio::Radio;
pub(crate) use radio::RadioArgs;

/// A carousel gives each object at least this many packets a turn.
const SHORTEST_TURN: u64 = 16;

/// An object, coded.
struct Coded {
    packets: Packets,
    /// The span of its first run, repair included.
    span: u64,
    facts: Value,
    coding: Coding,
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
        doubt: flags.doubt.0,
        method,
        objective: flags.objective,
        floor: flags.floor,
        ..Protection::new(args.framing.framing()?, args.framing.packet_size)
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
            curve: args
                .coding
                .curve
                .as_ref()
                .map(|path| Curve::read(path, args.coding.peak))
                .transpose()?,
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
        let coded = match &earlier {
            Some((Record { coding: Coding::File { hash }, .. }, _)) => {
                self.code_file(id, &item, Some(*hash))
            }
            Some((Record { coding: Coding::Embedded(layout), .. }, bytes)) => {
                self.resume_embedded(id, layout, bytes)
            }
            Some((Record { coding: Coding::Independent { packets }, .. }, bodies)) => {
                self.resume_independent(id, *packets, bodies)
            }
            None if self.is_independent(&item) => {
                self.code_independent(id, &item, &self.read_raster(&item)?, place.as_ref())
            }
            None => match self.read_source(&item)? {
                Some(source) => self.code_embedded(id, &source, place.as_ref()),
                None => self.code_file(id, &item, None),
            },
        };
        let Coded { packets, span, mut facts, coding } =
            coded.with_context(|| item.path.display())?;
        facts["resumed"] = earlier.is_some().into();
        let run = earlier.map_or(Run { span: 0..span, sent: 0 }, |(record, _)| record.run);
        let layout = self.inner().cloned();
        let inner = layout.as_ref().map(|layout| layout.code().to_string());
        facts["inner"] = inner.clone().into();
        let entry = place.map(|place| Entry {
            place,
            record: Record { id: id.0, coding, inner, run: run.clone() },
        });
        let stride = if self.is_carousel() { span.max(SHORTEST_TURN) } else { span };
        Ok(Job { id, item, packets, inner: layout, run, stride, facts, entry })
    }

    /// The embedded source of a picture, a cube or a user's payload. Anything else has none.
    fn read_source(&self, item: &Item) -> Result<Option<embedded::Source>, Failure> {
        let context = || item.path.display();
        if self.args.exact || item.path.is_dir() {
            Ok(None)
        } else if !item.path.is_file() {
            Err(Failure::new("only regular files can be sent; see --stream").context(context()))
        } else if let Some(curve) = &self.curve {
            self.read_payload(item, curve).with_context(context).map(Some)
        } else if recognise(&item.path).with_context(context)?.is_some() {
            self.read_picture(item).map(Some)
        } else if self.args.bookmark.is_some() {
            Err(Failure::usage("--continue is for pictures; --state resumes a file")
                .context(context()))
        } else {
            Ok(None)
        }
    }

    fn is_carousel(&self) -> bool {
        self.args.protection.repair == Some(Repair::Forever)
    }
}
