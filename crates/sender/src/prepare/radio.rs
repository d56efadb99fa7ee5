//! The inner code's choice for each object.

use cliffless_daemon::Failure;
use cliffless_plan::inner::CodedChannel;
use cliffless_plan::{Budget, CONFIDENCE, Curve, PlanError, Protection};
use cliffless_protocol::Object;
use cliffless_protocol::inner::{Choice, InnerCode};

use super::Preparer;
use crate::Args;

/// A file's code is the one that carries a block of this many packets in the fewest frames.
const TYPICAL_BLOCK: usize = 1000;

pub(super) struct Radio {
    pub choice: Choice,
    /// Always `--expect`, as a receiver's reports tell nothing of other codes than the one in use.
    pub outlook: CodedChannel,
    /// That of the object being prepared.
    pub layout: InnerCode,
}

impl Radio {
    pub fn new(args: &Args) -> Result<Option<Self>, Failure> {
        let (Some(choice), expect) = (args.radio.inner, &args.protection.expect) else {
            return Ok(None);
        };
        if choice == Choice::Auto && expect.noises().is_empty() {
            return Err(Failure::usage(
                "--inner auto needs an --expect that damages bits, such as awgn:snr=3",
            ));
        }
        let layouts = choice.inner_codes(args.framing.header, args.framing.packet_size);
        let layout = layouts.map_err(Failure::usage)?.swap_remove(0);
        Ok(Some(Self {
            choice,
            outlook: CodedChannel::new(expect.clone(), args.radio.decisions),
            layout,
        }))
    }
}

impl Preparer {
    pub(super) fn inner(&self) -> Option<&InnerCode> {
        self.outlook.radio.as_ref().map(|radio| &radio.layout)
    }

    /// From now on, packets are sealed to fit this layout's frames.
    pub(super) fn adopt(&mut self, layout: InnerCode) {
        if let Some(radio) = &mut self.outlook.radio {
            self.protection.packet_size = layout.packet_size();
            radio.layout = layout;
        }
    }

    /// Takes up an earlier run's code, or else the weakest, which leaves the most room.
    pub(super) fn begin_inner(&mut self, earlier: Option<&str>) -> Result<(), Failure> {
        if let Some(choice) = earlier.map(str::parse).transpose()?.or(self.args.radio.inner) {
            let framing = &self.args.framing;
            self.adopt(choice.inner_codes(framing.header, framing.packet_size)?.swap_remove(0));
        }
        Ok(())
    }

    pub(super) fn choose_inner(
        &mut self,
        object: &Object<'_>,
        curve: &Curve,
        budget: Budget,
    ) -> Result<(), PlanError> {
        if let Some(Radio { choice: Choice::Auto, outlook, .. }) = &mut self.outlook.radio {
            let frames = Protection {
                packet_size: self.args.framing.packet_size,
                ..self.protection.clone()
            };
            let (layout, _) = frames.plan_product(object, curve, budget, Choice::Auto, outlook)?;
            self.adopt(layout);
        }
        Ok(())
    }

    pub(super) fn choose_inner_for_file(&mut self) -> Result<(), PlanError> {
        if let Some(Radio { choice: Choice::Auto, outlook, .. }) = &mut self.outlook.radio {
            let framing = &self.args.framing;
            let (layout, ()) =
                Choice::Auto.search(framing.header, framing.packet_size, |layout| {
                    let within =
                        Protection { packet_size: layout.packet_size(), ..self.protection.clone() };
                    let frames = outlook.packets_for(layout, TYPICAL_BLOCK, CONFIDENCE);
                    let frames = frames.ok_or(PlanError::ChannelTooLossy)?;
                    Ok::<_, PlanError>((frames as f64 / within.geometry(1)?.rows() as f64, ()))
                })?;
            self.adopt(layout);
        }
        Ok(())
    }
}
