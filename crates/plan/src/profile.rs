//! Static ULP: one assignment for every picture (Owen 2003, sections 4.3 and 4.6).

use std::path::Path;
use std::str::FromStr;

use crate::{Level, Plan};

const MAX_PACKETS: usize = 255;
const MAX_ROWS: usize = 1 << 20;

/// A plan that was trained once, and is scaled to each transmission's shape.
#[derive(Clone, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Profile {
    packets: usize,
    levels: Vec<Level>,
}

/// Why a file or a text holds no profile.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ProfileError(String);

impl Profile {
    /// Keeps a plan for groups of `packets`, such as one made for the [`crate::Curve::mean`] of
    /// some samples.
    pub fn new(plan: &Plan, packets: usize) -> Self {
        Self { packets, levels: plan.strengths() }
    }

    /// Reads a file that [`Self::to_toml`] wrote.
    pub fn read(path: &Path) -> Result<Self, ProfileError> {
        let text = cliffless_channel::table::read_text(path).map_err(|error| error.to_string());
        let profile = text.and_then(|text| text.parse().map_err(|ProfileError(reason)| reason));
        profile.map_err(|reason| ProfileError(format!("profile {}: {reason}", path.display())))
    }

    /// The plan for groups of `packets` packets of `rows` bytes. Each level keeps its share of the
    /// rows and, as nearly as may be, the loss that it survives.
    pub fn plan(&self, rows: usize, packets: usize) -> Plan {
        let trained_rows: u64 = self.levels.iter().map(|level| level.rows as u64).sum();
        let (mut trained, mut given) = (0, 0);
        let scaled = self.levels.iter().map(|level| {
            trained += level.rows as u64;
            let end = (trained * rows as u64).div_ceil(trained_rows) as usize;
            let k = ((level.k * packets + self.packets / 2) / self.packets).max(1);
            let start = std::mem::replace(&mut given, end);
            Level { k, rows: end - start }
        });
        Plan::new(scaled, 1)
    }

    /// The profile as TOML, under a comment that says where it came from.
    pub fn to_toml(&self, comment: &str) -> String {
        let clean = |line: &str| line.replace(char::is_control, " ");
        let mut text: String = comment.lines().map(|line| format!("# {}\n", clean(line))).collect();
        text += &format!("packets = {}\n\n", self.packets);
        text += "# Any k packets of a group repair a level, which takes `rows` bytes of each.\n";
        text += "levels = [\n";
        for Level { k, rows } in &self.levels {
            text += &format!("    {{ k = {k}, rows = {rows} }},\n");
        }
        text + "]\n"
    }

    /// What is wrong with a profile that was read, if anything.
    fn fault(&self) -> Option<String> {
        let packets = self.packets;
        if !(1..=MAX_PACKETS).contains(&packets) {
            return Some(format!("`packets` must be from 1 to {MAX_PACKETS}, not {packets}"));
        }
        let mut least = 1;
        for (number, &Level { k, rows }) in (1..).zip(&self.levels) {
            if !(least..=packets).contains(&k) {
                return Some(format!("level {number}: `k` must be {least} to {packets}, not {k}"));
            }
            if !(1..=MAX_ROWS).contains(&rows) {
                return Some(format!("level {number}: `rows` must be 1 to {MAX_ROWS}, not {rows}"));
            }
            least = k;
        }
        self.levels.is_empty().then(|| "`levels` is empty".into())
    }
}

impl FromStr for Profile {
    type Err = ProfileError;

    fn from_str(text: &str) -> Result<Self, ProfileError> {
        let profile: Self = toml::from_str(text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            let line = 1 + before.matches('\n').count();
            ProfileError(format!("line {line}: {}", error.message().replace('\n', "; ")))
        })?;
        profile.fault().map_or(Ok(profile), |fault| Err(ProfileError(fault)))
    }
}
