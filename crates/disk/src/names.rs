//! Makes a name from the link safe as a path below the output folder.

use cliffless_core::receive::LONGEST_PART;
use cliffless_protocol::wire::Id;

use crate::scratch;

const MAX_EXTENSION: usize = 16;

/// A name's folders, and its last part unless it names a folder.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct SafeName {
    pub folders: Vec<String>,
    pub file: Option<String>,
}

impl SafeName {
    pub fn new(name: &str, id: Id) -> Self {
        let parts = name.split('/').filter(|part| !matches!(*part, "" | "." | ".."));
        let mut folders: Vec<_> = parts.map(harmless).collect();
        let is_folder = name.ends_with('/') && !folders.is_empty();
        let file = (!is_folder).then(|| folders.pop().unwrap_or_else(|| id.to_string()));
        Self { folders, file }
    }
}

fn harmless(part: &str) -> String {
    // Overrides of the writing direction disguise an extension.
    let disguises = |c| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let part = part.replace(|c: char| c.is_control() || disguises(c), "_");
    if part.starts_with(scratch::PREFIX) { format!("_{part}") } else { part }
}

/// The `attempt`-th name to try: `stem.ext`, `stem-ID.ext`, `stem-ID-2.ext` and so on.
pub(crate) fn candidate(stem: &str, extension: &str, id: Id, attempt: u32) -> String {
    let ending = match attempt {
        0 => extension.to_owned(),
        1 => format!("-{id}{extension}"),
        _ => format!("-{id}-{attempt}{extension}"),
    };
    format!("{}{ending}", &stem[..stem.floor_char_boundary(LONGEST_PART - ending.len())])
}

/// Splits off a short extension, with its dot.
pub(crate) fn split_extension(name: &str) -> (&str, &str) {
    name.split_at(
        name.rfind('.')
            .filter(|&dot| dot > 0 && name.len() - dot <= MAX_EXTENSION)
            .unwrap_or(name.len()),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn path(name: &str) -> String {
        let SafeName { mut folders, file } = SafeName::new(name, Id(0xab));
        folders.push(file.unwrap_or_default());
        folders.join("/")
    }

    #[test]
    fn no_name_leaves_the_folder() {
        assert_eq!(path("../../etc/passwd"), "etc/passwd");
        assert_eq!(path("/a//./b/../c"), "a/b/c");
        assert_eq!(path(".."), "000000ab");
        assert_eq!(path("/"), "000000ab");
        assert_eq!(path("a\0b\n\u{202e}c"), "a_b__c");
        assert_eq!(path(".cliffless-work-x/y"), "_.cliffless-work-x/y");
        assert_eq!(path("Übung 1/.hidden/"), "Übung 1/.hidden/");
    }

    #[test]
    fn long_names_keep_their_extension_and_id() {
        let long = format!("{}.tar", "é".repeat(200));
        let (stem, extension) = split_extension(&long);
        let name = candidate(stem, extension, Id(1), 2);
        assert!(name.len() <= LONGEST_PART && name.ends_with("é-00000001-2.tar"));
        assert_eq!(split_extension(".profile"), (".profile", ""));
    }
}
