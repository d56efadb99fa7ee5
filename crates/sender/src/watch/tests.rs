use std::fs::{self, File};
use std::io::Write;

use super::*;

const LONG: Duration = Duration::from_secs(60);

fn watch(folder: &Path) -> Watcher {
    Watcher::new(&[folder.into()], &[]).unwrap()
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_is_still_open_is_passed_by_until_it_is_closed() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    let begun_before = File::create(path("before")).unwrap();
    let mut watcher = watch(folder.path());
    let mut begun_after = File::create(path("after")).unwrap();
    begun_after.write_all(b"half").unwrap();
    fs::create_dir_all(path("day/.cache")).unwrap();
    for name in ["day/.cache/a", "day/b.part", "day/whole"] {
        fs::write(path(name), "x").unwrap();
    }
    assert_eq!(watcher.next(LONG), Some(path("day/whole")));
    assert_eq!(watcher.next(Duration::from_millis(1500)), None);

    drop((begun_before, begun_after));
    fs::rename(path("day/b.part"), path("day/b")).unwrap();
    let given: HashSet<_> = (0..3).map(|_| watcher.next(LONG).unwrap()).collect();
    assert_eq!(given, ["before", "after", "day/b"].map(path).into());
    assert_eq!(watcher.tracker.waiting().count(), 0);
}

#[test]
fn a_cube_is_given_once_by_its_header_when_its_data_has_come() {
    let folder = tempfile::tempdir().unwrap();
    let (mut watcher, header) = (watch(folder.path()), folder.path().join("cube.hdr"));
    fs::write(&header, "ENVI\nsamples = 1\nlines = 1\nbands = 1\ndata type = 1\n").unwrap();
    assert_eq!(watcher.next(Duration::from_millis(1500)), None);
    fs::write(header.with_extension("raw"), "x").unwrap();
    assert_eq!(watcher.next(LONG), Some(header));
    assert_eq!(watcher.tracker.waiting().count(), 0);
}

#[test]
fn a_restart_gives_only_what_was_not_sent_in_full() {
    let folder = tempfile::tempdir().unwrap();
    let (ledger, mut watcher) = (folder.path().join(".sent"), watch(folder.path()));
    watcher.remember_in(&ledger).unwrap();
    ["a", "b"].iter().for_each(|name| fs::write(folder.path().join(name), "x").unwrap());
    let (sent, cut_short) = (watcher.next(LONG).unwrap(), watcher.next(LONG).unwrap());
    watcher.sent(&sent);
    for _ in 0..2 {
        let mut watcher = watch(folder.path());
        watcher.remember_in(&ledger).unwrap();
        assert!(watcher.tracker.waiting().map(|(path, _)| path).eq([cut_short.as_path()]));
    }
}
