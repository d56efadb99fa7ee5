//! Plans for one link: the inner code of each object, its parity, and a file's repair.

use std::collections::HashMap;

use cliffless_channel::{Arrivals, Channel};
use cliffless_plan::inner::{CodedChannel, Decisions};
use cliffless_plan::pass::Reception;
use cliffless_plan::{Budget, CONFIDENCE, PlanError, Planned, Protection};
use cliffless_protocol::inner::{Choice, InnerCode};

use super::Source;

/// The most arrivals to remember.
const MOST_REMEMBERED: usize = 256;
/// On an unknown link all of a file's blocks meet the same loss, so their risks do not add up. This
/// much more covers the chance differences between them.
const MOST_FOR_MANY_BLOCKS: f64 = 1.1;
/// A file's inner code is the one that carries a block of this many packets in the fewest frames.
const TYPICAL_BLOCK: usize = 1000;

/// The inner codes that a link may use.
#[derive(Clone, Copy, Debug)]
pub struct InnerOptions {
    /// One code, or the best for each object.
    pub choice: Choice,
    /// What the receiver's demodulator gives.
    pub decisions: Decisions,
}

/// The inner codes that a link may use, and how each fares on the expected channel.
pub(super) struct InnerSearch {
    pub choice: Choice,
    /// Never a reported channel, as reports tell nothing of other codes than the one in use.
    pub expected: CodedChannel,
}

/// Plans objects for a channel. It remembers what it has worked out, as fading takes a while and
/// one sender's pictures tend to be alike.
pub struct Planner {
    /// Its packet size is that on the link, with any inner code.
    pub(super) protection: Protection,
    pub(super) inner: Option<InnerSearch>,
    channel: Channel,
    /// By the packets in a group and the number of groups.
    remembered: HashMap<(usize, usize), Arrivals>,
}

impl Planner {
    /// `protection` has the size of packets on the link, with any inner code.
    pub fn new(protection: Protection, expect: &Channel, inner: Option<InnerOptions>) -> Self {
        let inner = inner.map(|InnerOptions { choice, decisions }| InnerSearch {
            choice,
            expected: CodedChannel::new(expect.clone(), decisions),
        });
        let protection = protection.suited_to(expect);
        Self { protection, inner, channel: expect.clone(), remembered: HashMap::new() }
    }

    /// The channel that plans are for.
    pub fn channel(&self) -> &Channel {
        &self.channel
    }

    /// Makes later plans for the channel that the receiver has reported. No report says when the
    /// link will end, so one that is expected to end early still is.
    pub fn follow(&mut self, reported: Channel) {
        let reported = if self.channel.ends_early() { reported.cut_off() } else { reported };
        if reported != self.channel {
            self.channel = reported;
            self.remembered.clear();
        }
    }

    /// How objects are protected, in packets of the size that they have on the link.
    pub fn protection(&self) -> &Protection {
        &self.protection
    }

    /// The same for the smaller packets that an inner code's frames hold.
    pub fn within(&self, code: Option<&InnerCode>) -> Protection {
        let packet_size = code.map_or(self.protection.packet_size, InnerCode::packet_size);
        Protection { packet_size, ..self.protection.clone() }
    }

    /// The codes of a choice that fit the link's packets, weakest first. There is at least one.
    pub(crate) fn codes_of(&self, choice: Choice) -> Result<Vec<InnerCode>, PlanError> {
        Ok(choice.inner_codes(self.protection.framing.header(), self.protection.packet_size)?)
    }

    /// The inner code that leaves the most room, if the link has any.
    pub(crate) fn weakest_code(&self) -> Result<Option<InnerCode>, PlanError> {
        let Some(inner) = &self.inner else { return Ok(None) };
        Ok(self.codes_of(inner.choice)?.into_iter().next())
    }

    /// The best inner code for a source, if the link has any, and the plan that goes with it.
    pub fn plan(
        &mut self,
        source: &Source,
        budget: Budget,
    ) -> Result<(Option<InnerCode>, Planned), PlanError> {
        let (code, mut planned) = self.plan_by_curve(source, budget)?;
        // The curve puts no value on metadata, of which there may be a main part and a later one.
        let protection = self.within(code.as_ref());
        while let Some(bytes) = next_metadata_end(source, &planned)
            && let Some(longer) = protection.holding(&planned, bytes)
        {
            planned = longer;
        }
        Ok((code, planned))
    }

    fn plan_by_curve(
        &mut self,
        source: &Source,
        budget: Budget,
    ) -> Result<(Option<InnerCode>, Planned), PlanError> {
        let (object, curve) = (source.object(), &source.curve);
        let code = match &mut self.inner {
            Some(InnerSearch { choice: Choice::Auto, expected }) => {
                let (code, planned) =
                    self.protection.plan_product(&object, curve, budget, Choice::Auto, expected)?;
                if *expected.channel() == self.channel {
                    return Ok((Some(code), planned));
                }
                Some(code)
            }
            _ => self.weakest_code()?,
        };
        let protection = self.within(code.as_ref());
        let mut expect = |packets, groups| self.arrivals(code.as_ref(), packets, groups);
        let planned = protection.plan(&object, curve, budget, &mut expect)?;
        Ok((code, planned))
    }

    /// The best inner code for an exact file, if the link has any.
    pub(crate) fn code_for_file(&mut self) -> Result<Option<InnerCode>, PlanError> {
        let Some(InnerSearch { choice: Choice::Auto, expected }) = &mut self.inner else {
            return self.weakest_code();
        };
        let link = &self.protection;
        let frames_a_byte = |code: &InnerCode| {
            let within = Protection { packet_size: code.packet_size(), ..link.clone() };
            let frames = expected.packets_for(code, TYPICAL_BLOCK, CONFIDENCE);
            let frames = frames.ok_or(PlanError::ChannelTooLossy)?;
            Ok::<_, PlanError>((frames as f64 / within.geometry(1)?.rows() as f64, ()))
        };
        let (code, ()) =
            Choice::Auto.search(link.framing.header(), link.packet_size, frames_a_byte)?;
        Ok(Some(code))
    }

    /// How many symbols to send of each of a file's blocks, so that all of them get `needed`.
    pub(crate) fn symbols_for(
        &mut self,
        code: Option<&InnerCode>,
        needed: usize,
        blocks: u32,
    ) -> Option<usize> {
        let mut symbols = |chance| match (code, self.coded_channel()) {
            (Some(code), Some(coded)) => coded.packets_for(code, needed, chance),
            _ => self.channel.packets_for(needed, self.protection.packet_size, chance),
        };
        let most = (symbols(CONFIDENCE)? as f64 * MOST_FOR_MANY_BLOCKS) as usize;
        let for_all_blocks = symbols(CONFIDENCE.powf(1.0 / f64::from(blocks)));
        Some(for_all_blocks.map_or(most, |symbols| symbols.min(most)))
    }

    /// How much of a pass to expect the ground to hear, under an inner code or none.
    pub fn reception(&mut self, code: Option<&InnerCode>) -> Reception {
        Reception::new(&self.arrivals(code, Reception::SAMPLE_PACKETS, 1))
    }

    fn arrivals(&mut self, code: Option<&InnerCode>, packets: usize, groups: usize) -> Arrivals {
        if let (Some(code), Some(coded)) = (code, self.coded_channel()) {
            return coded.arrivals(code, packets, groups);
        }
        if self.remembered.len() >= MOST_REMEMBERED {
            self.remembered.clear();
        }
        let work_out = || self.channel.arrivals(packets, groups, self.protection.packet_size);
        self.remembered.entry((packets, groups)).or_insert_with(work_out).clone()
    }

    /// The channel under the inner code, unless its loss is a reported one, which already counts it.
    fn coded_channel(&mut self) -> Option<&mut CodedChannel> {
        let expected = &mut self.inner.as_mut()?.expected;
        (*expected.channel() == self.channel).then_some(expected)
    }
}

/// Where in the stream the first metadata ends that a plan has no room for, if it was coded.
fn next_metadata_end(source: &Source, planned: &Planned) -> Option<usize> {
    Some(source.next_metadata_end(source.bytes_held_by(planned))? + source.object().overhead())
}
