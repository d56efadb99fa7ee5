//! Static ULP: one assignment for every picture (Owen 2003, sections 4.3 and 4.6).

use std::path::Path;
use std::str::FromStr;

use cliffless_protocol::group::{ProfileView, profiles};

use crate::{Level, Plan};

const C_INCLUDE: &str = "#include \"cliffless.h\"";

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

    /// Reads a file that [`Self::to_toml`] or [`Self::to_c_header`] wrote. If there is no such file,
    /// it may be the name of a built-in profile.
    pub fn read(path: &Path) -> Result<Self, ProfileError> {
        let built_in = profiles::NAMED.iter().find(|(name, _)| path.as_os_str() == *name);
        if let Some((_, ProfileView { packets, levels })) = built_in.filter(|_| !path.is_file()) {
            return Ok(Self { packets: *packets, levels: levels.to_vec() });
        }
        let text = cliffless_channel::table::read_text(path).map_err(|error| {
            let names = profiles::NAMED.map(|(name, _)| name).join(", ");
            format!("{error}; the built-in profiles are {names}")
        });
        let profile = text.and_then(|text| text.parse().map_err(|ProfileError(reason)| reason));
        profile.map_err(|reason| ProfileError(format!("profile {}: {reason}", path.display())))
    }

    /// The plan for groups of `packets` packets of `rows` bytes.
    pub fn plan(&self, rows: usize, packets: usize) -> Plan {
        Plan { levels: self.view().scaled(rows, packets).collect() }
    }

    fn view(&self) -> ProfileView<'_> {
        ProfileView { packets: self.packets, levels: &self.levels }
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

    /// The profile as a C header for a microcontroller. It defines `NAME_profile`, with an
    /// underscore for each character of `name` that C does not allow.
    pub fn to_c_header(&self, name: &str, comment: &str) -> String {
        let mut name = name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        if !name.starts_with(|first: char| first.is_ascii_alphabetic()) {
            name.insert_str(0, "trained_");
        }
        // A backslash would join the next line to the comment, and so would the trigraph for one.
        let clean =
            |line: &str| line.replace(|it: char| it.is_control() || "\\?".contains(it), " ");
        let mut text: String =
            comment.lines().map(|line| format!("// {}\n", clean(line))).collect();
        text += &format!("#pragma once\n\n{C_INCLUDE}\n\n");
        text += "// Any k packets of a group repair a level, which takes `rows` bytes of each.\n";
        text += &format!("static const cliffless_level {name}_levels[] = {{\n");
        for Level { k, rows } in &self.levels {
            text += &format!("    {{ .k = {k}, .rows = {rows} }},\n");
        }
        text += &format!("}};\n\nstatic const cliffless_profile {name}_profile = {{\n");
        text += &format!("    .packets = {},\n    .levels = {name}_levels,\n", self.packets);
        text + &format!("    .level_count = sizeof {name}_levels / sizeof *{name}_levels,\n}};\n")
    }

    /// Reads the numbers of a C header, so that a desktop can rehearse with the very same file.
    fn from_c_header(text: &str) -> Result<Self, ProfileError> {
        let code = text.lines().map(|line| line.split("//").next().unwrap_or_default());
        let code: String = code.flat_map(str::split_whitespace).collect();
        let numbers = |field: &str| -> Result<Vec<usize>, ProfileError> {
            let number = |after: &str| after.split([',', '}']).next()?.parse().ok();
            let numbers: Option<_> =
                code.split(&format!(".{field}=")).skip(1).map(number).collect();
            numbers.ok_or_else(|| ProfileError(format!("a `.{field}` is not a plain number")))
        };
        let (strengths, rows) = (numbers("k")?, numbers("rows")?);
        match numbers("packets")?[..] {
            [packets] if strengths.len() == rows.len() && !code.contains("/*") => {
                let levels = strengths.into_iter().zip(rows).map(|(k, rows)| Level { k, rows });
                Ok(Self { packets, levels: levels.collect() })
            }
            _ => Err(ProfileError(
                "expected one `.packets`, a `.rows` for each `.k`, and only // comments".into(),
            )),
        }
    }

    fn from_toml(text: &str) -> Result<Self, ProfileError> {
        toml::from_str(text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            let line = 1 + before.matches('\n').count();
            ProfileError(format!("line {line}: {}", error.message().replace('\n', "; ")))
        })
    }
}

impl FromStr for Profile {
    type Err = ProfileError;

    fn from_str(text: &str) -> Result<Self, ProfileError> {
        let is_header = text.contains(C_INCLUDE) && text.contains("cliffless_profile");
        let profile = if is_header { Self::from_c_header(text)? } else { Self::from_toml(text)? };
        profile.view().check().map_err(|fault| ProfileError(fault.to_string()))?;
        Ok(profile)
    }
}
