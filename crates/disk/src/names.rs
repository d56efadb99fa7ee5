//! Makes a name from the link safe as a path below the output folder.

use cliffless_core::receive::LONGEST_PART;
use cliffless_protocol::wire::Id;

use crate::{scratch, system};

const MAX_EXTENSION: usize = 16;
/// Windows takes these for separators, streams, drives and patterns.
const FORBIDDEN_ON_WINDOWS: [char; 8] = ['\\', ':', '*', '?', '"', '<', '>', '|'];
/// Windows opens a device for these, in any folder and with any extension.
const DEVICES: [&str; 6] = ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"];
const NUMBERED_DEVICES: [&str; 2] = ["COM", "LPT"];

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
    // Some file systems ignore capitals.
    let is_ours = part.to_lowercase().starts_with(scratch::PREFIX);
    for_this_system(if is_ours { format!("_{part}") } else { part })
}

fn for_this_system(part: String) -> String {
    if system::HAS_WINDOWS_NAMES { for_windows(&part) } else { part }
}

/// The nearest name that Windows takes as it is, and for a plain file or folder.
fn for_windows(part: &str) -> String {
    let mut part = part.replace(FORBIDDEN_ON_WINDOWS, "_");
    // Windows would drop these, so that `a.` would be `a`, and `.. ` the folder above.
    if part.ends_with(['.', ' ']) {
        part.pop();
        part.push('_');
    }
    let stem = part.split('.').next().unwrap_or_default().trim_end().to_ascii_uppercase();
    let is_numbered = |device: &&str| {
        stem.strip_prefix(device)
            .is_some_and(|number| matches!(number.parse(), Ok('0'..='9' | '¹' | '²' | '³')))
    };
    let is_device = DEVICES.contains(&stem.as_str()) || NUMBERED_DEVICES.iter().any(is_numbered);
    if is_device { format!("_{part}") } else { part }
}

/// The `attempt`-th name to try: `stem.ext`, `stem-ID.ext`, `stem-ID-2.ext` and so on.
pub(crate) fn candidate(stem: &str, extension: &str, id: Id, attempt: u32) -> String {
    let ending = match attempt {
        0 => extension.to_owned(),
        1 => format!("-{id}{extension}"),
        _ => format!("-{id}-{attempt}{extension}"),
    };
    let stem = &stem[..stem.floor_char_boundary(LONGEST_PART - ending.len())];
    // The cut may have left a dot at the end.
    for_this_system(format!("{stem}{ending}"))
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
        assert_eq!(path(".CLIFFLESS-work-x"), "_.CLIFFLESS-work-x");
        assert_eq!(path("Übung 1/.hidden/"), "Übung 1/.hidden/");
    }

    #[test]
    fn windows_gets_plain_names() {
        for (name, plain) in [
            ("CON", "_CON"),
            ("nul.tar.gz", "_nul.tar.gz"),
            ("Aux .txt", "_Aux .txt"),
            ("com1.png", "_com1.png"),
            ("LPT²", "_LPT²"),
            ("conout$", "_conout$"),
            ("a:b", "a_b"),
            ("C:\\Windows", "C__Windows"),
            ("..\\..\\up", ".._.._up"),
            (".. ", ".._"),
            ("end.", "end_"),
            ("<\"a\"|?*>", "__a_____"),
        ] {
            assert_eq!(for_windows(name), plain);
            assert_eq!(for_windows(plain), plain);
        }
        for plain in ["console", "COM10", "COM", "a.con", " Übung .1"] {
            assert_eq!(for_windows(plain), plain);
        }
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
