//! Plans and codes anything of which a prefix is useful.

use cliffless_core::source::Source;
use cliffless_daemon::Failure;
use cliffless_plan::{Budget, Curve, Plan};
use cliffless_protocol::wire::Id;
use cliffless_protocol::{Object, ObjectTransmitter};
use serde_json::json;

use super::{Coded, Fresh, Preparer};
use crate::job::Packets;
use crate::sources::Item;
use crate::state::{Coding, Layout, Place};

impl Preparer {
    pub(super) fn code_payload(
        &mut self,
        id: Id,
        item: &Item,
        curve: &Curve,
        place: Option<&Place>,
    ) -> Result<Fresh, Failure> {
        let goal = self.goal(None)?;
        let stop = goal.stop(&self.protection)?;
        let source = Source::payload(&item.name, std::fs::read(&item.path)?, curve, stop)?;
        self.code_embedded(id, source, goal.budget(), place)
    }

    pub(super) fn code_embedded(
        &mut self,
        id: Id,
        source: Source,
        budget: Budget,
        place: Option<&Place>,
    ) -> Result<Fresh, Failure> {
        let source = self.continued(source)?;
        let object = source.object();
        self.choose_inner(&object, &source.curve, budget)?;
        let mut expect = |packets, groups| self.outlook.arrivals(packets, groups);
        let planned = self.protection.plan(&object, &source.curve, budget, &mut expect)?;
        let sent = source.transmit(id, &self.protection.framing, &planned)?;
        place.map(|place| place.save_bytes(&source.bytes)).transpose()?;
        let layout = Layout {
            content: object.content,
            name: source.name.clone(),
            check: object.check,
            packets: planned.geometry.packets(),
            levels: planned.plan.levels.clone(),
        };
        let mut coded = self.embedded(sent, layout);
        coded.facts["expect"] = self.outlook.channel().to_string().into();
        Ok(Fresh { coded, expected_psnr: Some(planned.forecast().psnr()) })
    }

    /// With `--continue`, only what follows the receiver's copy.
    fn continued(&self, source: Source) -> Result<Source, Failure> {
        let Some(bookmark) = self.args.bookmark else { return Ok(source) };
        let length = source.bytes.len();
        if bookmark.offset >= length {
            let problem = format!("it ends at byte {length}, so there is nothing to continue");
            return Err(Failure::new(problem));
        }
        let causes = "another file, or other coding flags";
        let mismatch = || Failure::new(format!("{bookmark} is the end of other bytes: {causes}"));
        source.after(bookmark).ok_or_else(mismatch)
    }

    /// Makes the packets of an earlier run again.
    pub(super) fn resume_embedded(
        &self,
        id: Id,
        layout: &Layout,
        bytes: &[u8],
    ) -> Result<Coded, Failure> {
        let Layout { content, name, check, packets, levels } = layout;
        let object = Object { content: *content, name, bytes, check: *check };
        let (geometry, plan) =
            (self.protection.geometry(*packets)?, Plan { levels: levels.clone() });
        let sent =
            ObjectTransmitter::new(id, self.protection.framing.clone(), geometry, plan, &object)?;
        Ok(self.embedded(sent, layout.clone()))
    }

    fn embedded(&self, sent: ObjectTransmitter, layout: Layout) -> Coded {
        Coded {
            span: self.with_repair(layout.packets),
            facts: json!({
                "kind": layout.content, "bytes": sent.source_bytes(),
                "groups": sent.geometry().groups(), "levels": layout.levels,
            }),
            packets: Packets::Embedded(if self.is_carousel() {
                sent.into_carousel()
            } else {
                sent
            }),
            coding: Some(Coding::Embedded(layout)),
        }
    }
}
