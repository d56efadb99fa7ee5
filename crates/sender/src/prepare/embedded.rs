//! Plans and codes anything of which a prefix is useful.

use cliffless_daemon::Failure;
use cliffless_plan::{Curve, Plan};
use cliffless_protocol::wire::Id;
use cliffless_protocol::{Budget, Check, Content, Object, SendError, Transmission, payload_check};
use serde_json::{Value, json};

use super::{Coded, Preparer};
use crate::job::Packets;
use crate::sources::Item;
use crate::state::{Coding, Layout, Place};

/// Embedded bytes, and what is to be spent on them.
pub(super) struct Source {
    pub content: Content,
    pub name: String,
    pub bytes: Vec<u8>,
    pub curve: Curve,
    pub check: Option<Check>,
    pub budget: Budget,
    /// A shorter prefix is of no use.
    pub shortest: usize,
    pub facts: Value,
}

impl Preparer {
    pub(super) fn read_payload(&self, item: &Item, curve: &Curve) -> Result<Source, Failure> {
        let mut bytes = std::fs::read(&item.path)?;
        if curve.end() > bytes.len() {
            let (end, length) = (curve.end(), bytes.len());
            return Err(Failure::new(format!(
                "--curve runs to {end} bytes, and the file has {length}"
            )));
        }
        let mut check = Some(payload_check(&bytes));
        if let Some(psnr) = self.args.budget.psnr {
            let unreached = || Failure::new(format!("--curve never reaches {psnr} dB"));
            let length = curve.bytes_for(psnr).ok_or_else(unreached)?;
            check = check.filter(|_| length == bytes.len());
            bytes.truncate(length);
        }
        self.continued(Source {
            content: Content::Payload,
            name: item.name.clone(),
            curve: curve.until(bytes.len()),
            shortest: bytes.len().min(1),
            bytes,
            check,
            budget: self.args.budget.packets.map_or(Budget::WholeSource, Budget::Packets),
            facts: json!({}),
        })
    }

    /// With `--continue`, only what follows the receiver's copy.
    pub(super) fn continued(&self, source: Source) -> Result<Source, Failure> {
        let Some(bookmark) = self.args.bookmark else { return Ok(source) };
        if bookmark.offset >= source.bytes.len() {
            let length = source.bytes.len();
            return Err(Failure::new(format!(
                "it ends at byte {length}, so there is nothing to continue"
            )));
        }
        let (bytes, curve) =
            bookmark.continuation(&source.bytes, &source.curve).ok_or_else(|| {
                Failure::new(format!(
                    "{bookmark} is the end of other bytes: another file, or other coding flags"
                ))
            })?;
        let shortest = bytes.len() - (source.bytes.len() - bookmark.offset) + 1;
        Ok(Source { content: Content::Continuation, bytes, curve, shortest, ..source })
    }

    pub(super) fn code_embedded(
        &mut self,
        id: Id,
        source: &Source,
        place: Option<&Place>,
    ) -> Result<Coded, Failure> {
        let Source { content, name, bytes, curve, check, budget, .. } = source;
        let object = Object { content: *content, name, bytes, curve, check: *check };
        self.choose_inner(&object, *budget)?;
        let mut expect = |packets, groups| self.outlook.arrivals(packets, groups);
        let planned = self.protection.plan(&object, *budget, &mut expect)?;
        let (packets, levels) = (planned.geometry.packets(), planned.plan.levels.clone());
        let layout =
            Layout { content: *content, name: name.clone(), check: *check, packets, levels };
        let mut coded = self.resume_embedded(id, &layout, bytes)?;
        if coded.facts["bytes"].as_u64() < Some(source.shortest as u64) {
            return Err(SendError::BudgetTooSmall.into());
        }
        place.map(|place| place.save_bytes(bytes)).transpose()?;
        coded.facts["expect"] = self.outlook.channel().to_string().into();
        coded.facts["expected_psnr"] = planned.forecast().psnr().into();
        for (key, value) in source.facts.as_object().into_iter().flatten() {
            coded.facts[key] = value.clone();
        }
        Ok(coded)
    }

    /// Makes the packets of a layout. A first run comes here too, so a later one cannot differ.
    pub(super) fn resume_embedded(
        &self,
        id: Id,
        layout: &Layout,
        bytes: &[u8],
    ) -> Result<Coded, Failure> {
        let Layout { content, name, check, packets, levels } = layout;
        let planned_already = Curve::new(Vec::new(), 1.0);
        let object =
            Object { content: *content, name, bytes, curve: &planned_already, check: *check };
        let (geometry, plan) =
            (self.protection.geometry(*packets)?, Plan { levels: levels.clone() });
        let mut sent =
            Transmission::new(id, self.protection.framing.clone(), geometry, plan, &object)?;
        if self.is_carousel() {
            sent = sent.into_carousel();
        }
        let budget = *packets as u64;
        Ok(Coded {
            span: budget + self.args.protection.repair.map_or(0, |repair| repair.after(budget)),
            facts: json!({
                "kind": content, "bytes": sent.source_bytes(), "groups": geometry.groups(), "levels": levels,
            }),
            packets: Packets::Embedded(sent),
            coding: Coding::Embedded(layout.clone()),
        })
    }
}
