use std::fs;

use super::*;

const LONG: Duration = Duration::from_secs(60);

fn watch(folder: &Path) -> Watcher {
    Watcher::new(&[folder.into()], &[], true).unwrap()
}

#[cfg(any(target_os = "linux", windows))]
#[test]
fn a_file_that_is_still_open_is_passed_by_until_it_is_closed() {
    use std::fs::File;
    use std::io::Write;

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
fn a_file_that_is_passed_over_is_given_only_once_it_changes() {
    let folder = tempfile::tempdir().unwrap();
    let [sent, unsent] = ["a", "b"].map(|name| folder.path().join(name));
    [&sent, &unsent].iter().for_each(|path| fs::write(path, "x").unwrap());
    let mut watcher = watch(folder.path());
    watcher.pass_over(&sent);
    assert_eq!(watcher.next(LONG), Some(unsent));
    assert_eq!(watcher.waiting().count(), 0);
    fs::write(&sent, "longer").unwrap();
    assert_eq!(watcher.next(LONG), Some(sent.clone()));
}

#[test]
fn a_folder_is_given_if_it_is_new_and_empty_and_not_if_it_is_emptied() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    let mut watcher = watch(folder.path());
    ["new/empty", "used"].into_iter().for_each(|name| fs::create_dir_all(path(name)).unwrap());
    fs::write(path("used/file"), "x").unwrap();
    let given: HashSet<_> = (0..2).map(|_| watcher.next(LONG).unwrap()).collect();
    assert_eq!(given, ["new/empty", "used/file"].map(path).into());
    fs::remove_file(path("used/file")).unwrap();
    watcher.scan();
    assert_eq!(watcher.waiting().count(), 0);
}
