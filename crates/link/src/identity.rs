//! Tells whether two names are of one file.

use std::path::Path;

/// Whether two paths lead to one thing that exists, through any symbolic or hard links.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    let (Ok(facts), Ok(other_facts)) = (one.metadata(), other.metadata()) else { return false };
    if facts.file_type() != other_facts.file_type() {
        return false;
    }
    // The better test opens both, which a pipe or a device would notice.
    if facts.is_file()
        && let Ok(is_same) = same_file::is_same_file(one, other)
    {
        return is_same;
    }
    one.canonicalize().is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_hard_link_is_the_same_file_and_a_copy_is_not() {
        let folder = tempfile::tempdir().unwrap();
        let [input, link, copy] = ["input", "link", "copy"].map(|name| folder.path().join(name));
        fs::write(&input, "packets").unwrap();
        fs::hard_link(&input, &link).unwrap();
        assert!(is_same_file(&input, &link) && !is_same_file(&input, &copy));
        fs::copy(&input, &copy).unwrap();
        assert!(!is_same_file(&input, &copy));
        assert!(is_same_file(folder.path(), &folder.path().join(".")));
    }
}
