//! The shards heard of one block, and the two ways to rebuild the rest.

use std::collections::BTreeMap;
use std::time::Duration;

use cliffless_fec::errors::{Shard, Survey};
use cliffless_fec::rs;

use super::format::StreamHeader;
use crate::prsb::{Governor, Stage, StageJob};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RepairMethod {
    /// There are k intact shards.
    Erasures,
    /// There are more than k only with the damaged ones.
    Errors,
}

#[derive(Debug)]
pub(super) struct StreamBlock {
    header: StreamHeader,
    intact: BTreeMap<u8, Vec<u8>>,
    damaged: BTreeMap<u8, Vec<u8>>,
    missing_data: usize,
    longest: usize,
    /// What was last run or bypassed. Error decoding is tried again if more shards come.
    tried: Option<RepairMethod>,
    /// How many that takes: a share of the spare ones, as each try starts afresh.
    shards_before_retry: usize,
}

impl StreamBlock {
    pub fn new(header: StreamHeader) -> Self {
        Self {
            header,
            intact: BTreeMap::new(),
            damaged: BTreeMap::new(),
            missing_data: header.k.into(),
            longest: 0,
            tried: None,
            shards_before_retry: 0,
        }
    }

    /// Keeps a shard, and says whether it was of any use.
    pub fn add(&mut self, header: StreamHeader, shard: &[u8], intact: bool) -> bool {
        let index = header.index;
        let is_known = self.intact.contains_key(&index) || self.missing_data == 0;
        if header.k != self.header.k || is_known || !intact && self.damaged.contains_key(&index) {
            return false;
        }
        self.longest = self.longest.max(shard.len());
        self.shards_before_retry = self.shards_before_retry.saturating_sub(1);
        self.tried.take_if(|tried| *tried == RepairMethod::Errors && self.shards_before_retry == 0);
        match intact {
            true => self.trust(index, shard.to_vec()),
            false => _ = self.damaged.insert(index, shard.to_vec()),
        }
        true
    }

    pub fn wanted_repair(&self) -> Option<RepairMethod> {
        let k = usize::from(self.header.k);
        let repair =
            if self.intact.len() >= k { RepairMethod::Erasures } else { RepairMethod::Errors };
        // Locating one error takes two spare shards.
        let possible = repair == RepairMethod::Erasures || self.heard() >= k + 2;
        (possible && self.missing_data > 0 && self.tried != Some(repair)).then_some(repair)
    }

    /// The first job that a repair would run.
    pub fn first_job(&self, repair: RepairMethod, due: Duration) -> StageJob {
        let k = usize::from(self.header.k);
        let (stage, wanted) = match repair {
            RepairMethod::Erasures => (Stage::Erasures, self.missing_data),
            RepairMethod::Errors => (Stage::Syndromes, self.heard() - k),
        };
        let work = Stage::interpolation(k, wanted, self.longest);
        StageJob { stage, work, due: Some(due), rank: self.header.class }
    }

    /// The data shards that a repair gains, each proved by its check. None are gained by a bypass.
    pub fn repair(
        &mut self,
        repair: RepairMethod,
        governor: &Governor,
        due: Duration,
    ) -> Vec<Vec<u8>> {
        self.tried = Some(repair);
        self.shards_before_retry = self.heard().saturating_sub(self.header.k.into()) / 4;
        let job = self.first_job(repair, due);
        let candidates = match repair {
            RepairMethod::Erasures => {
                governor.run(job, || self.interpolate(&self.rows(false), &[]))
            }
            RepairMethod::Errors => self.correct(governor, job),
        };
        let mut gained = Vec::new();
        for (index, shard) in candidates.unwrap_or_default() {
            if (StreamHeader { index, ..self.header }).vouches_for(&shard) {
                self.trust(index, shard.clone());
                gained.push(shard);
            }
        }
        gained
    }

    fn correct(&self, governor: &Governor, job: StageJob) -> Option<Vec<(u8, Vec<u8>)>> {
        if !governor.admits(job) {
            governor.count_bypass(job.stage);
            return None;
        }
        let (k, trusted) = (usize::from(self.header.k), self.intact.len());
        let mut rows = self.rows(true);
        let mut shards = Shard::all_of(&mut rows, trusted);
        let survey = governor.measure(job.stage, || (Survey::new(k, &mut shards), job.work));
        // To stop now for the share's sake would waste the survey.
        let job = StageJob { rank: 0, ..job };
        let work = Stage::correction(survey.damaged_columns(), self.heard() - k);
        let done =
            governor.run(StageJob { stage: Stage::Errors, work, ..job }, || survey.correct())?;

        let absent = self.missing_data - self.damaged.range(..self.header.k).count();
        let mut candidates = Vec::new();
        if done.failed_columns == 0 && absent > 0 {
            let work = Stage::interpolation(k, absent, self.longest);
            let job = StageJob { stage: Stage::Erasures, work, ..job };
            let rebuilt = governor.run(job, || self.interpolate(&rows, &rows[trusted..]));
            candidates = rebuilt.unwrap_or_default();
        }
        candidates.extend(rows.drain(trusted..).filter(|&(index, _)| index < self.header.k));
        Some(candidates)
    }

    /// The data shards that are neither intact nor among `corrected`, from the first k of `rows`.
    fn interpolate(
        &self,
        rows: &[(u8, Vec<u8>)],
        corrected: &[(u8, Vec<u8>)],
    ) -> Vec<(u8, Vec<u8>)> {
        let is_absent = |index: &u8| {
            !self.intact.contains_key(index) && corrected.iter().all(|(other, _)| other != index)
        };
        let absent = (0..self.header.k).filter(is_absent);
        let mut rebuilt: Vec<_> = absent.map(|index| (index, vec![0; self.longest])).collect();
        let known = rows.iter().take(self.header.k.into());
        let known: Vec<_> = known.map(|(index, row)| (*index, &row[..])).collect();
        let wanted = rebuilt.iter_mut().map(|(index, row)| (*index, &mut row[..]));
        rs::interpolate(&known, &mut wanted.collect::<Vec<_>>());
        rebuilt
    }

    /// Copies of the shards at one length, the intact ones first.
    fn rows(&self, with_damaged: bool) -> Vec<(u8, Vec<u8>)> {
        let padded = |(&index, shard): (&u8, &Vec<u8>)| {
            let mut row = Vec::with_capacity(self.longest);
            row.extend_from_slice(shard);
            row.resize(self.longest, 0);
            (index, row)
        };
        self.intact.iter().chain(self.damaged.iter().filter(|_| with_damaged)).map(padded).collect()
    }

    fn trust(&mut self, index: u8, shard: Vec<u8>) {
        self.damaged.remove(&index);
        self.intact.insert(index, shard);
        self.missing_data -= usize::from(index < self.header.k);
        if self.missing_data == 0 {
            self.intact.clear();
            self.damaged.clear();
        }
    }

    fn heard(&self) -> usize {
        self.intact.len() + self.damaged.len()
    }
}
