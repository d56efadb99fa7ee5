//! State folders that release 0.1.0 wrote, each with the packets that it sent next from them.
//!
//! They are from `send FILE --packet-size 64 --state DIR` and the flags that each test gives.

use std::io::{self, Cursor};
use std::path::Path;

use cliffless_protocol::wire::Header;

use super::*;
use crate::storage::{Durability, ReadSeek};

/// The time of both files, in nanoseconds.
const MODIFIED: u128 = 1_700_000_000_000_000_000;

/// Stands for a file that the release sent. A picture is never read again, so only its length matters.
struct SentFile {
    path: &'static str,
    bytes: Vec<u8>,
    strip_metadata: bool,
}

impl ItemContents for SentFile {
    fn kind(&self) -> ContentsKind {
        ContentsKind::File
    }

    fn open(&self) -> io::Result<Box<dyn ReadSeek>> {
        Ok(Box::new(Cursor::new(self.bytes.clone())))
    }

    fn version(&self) -> io::Result<String> {
        Ok(format!("{} {} {MODIFIED}\n", self.path, self.bytes.len()))
    }

    fn reading(&self) -> PictureReading {
        PictureReading { strip_metadata: self.strip_metadata, ..PictureReading::default() }
    }
}

fn photo_file(strip_metadata: bool) -> Item {
    let contents = SentFile { path: "/tmp/outbox/photo.pgm", bytes: vec![0; 1549], strip_metadata };
    Item::from_contents("photo.pgm", contents)
}

fn notes_file() -> Item {
    let bytes = b"One way only. ".repeat(10);
    let contents = SentFile { path: "/tmp/outbox/notes.txt", bytes, strip_metadata: false };
    Item::from_contents("notes.txt", contents).exact()
}

/// A folder of these tests, as storage.
pub(super) fn fixture(name: &str) -> MemoryStorage {
    let storage = MemoryStorage::durable();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/send/tests");
    for file in folder.join(name).read_dir().unwrap().map(Result::unwrap) {
        let bytes = std::fs::read(file.path()).unwrap();
        storage.replace(file.file_name().to_str().unwrap(), &bytes, Durability::Cached).unwrap();
    }
    storage
}

fn assert_resumes(name: &str, settings: SendSettings, item: Item) {
    let (storage, settings) =
        (fixture(&format!("first_release/{name}")), SendSettings { packet_size: 64, ..settings });
    let second = TestDriver::with_storage(settings.clone(), 1, &storage).send_all([item.clone()]);
    assert_eq!(second.packets.concat(), storage.read("next.packets").unwrap().unwrap());
    assert!(storage.list("").unwrap().iter().all(|file| !file.name.ends_with(".json")));
    let third = TestDriver::with_storage(settings, 2, &storage).send_all([item]);
    assert!(third.sendings()[0].resumed && third.sendings()[0].id == second.sendings()[0].id);
    assert!(second.warnings().is_empty() && third.warnings().is_empty());
}

#[test]
fn a_picture_resumes() {
    let (budget, effort) = (Some(PictureBudget::Bpp(2.5)), Some(Effort::Fast));
    let settings = SendSettings { budget, effort, ..SendSettings::default() };
    assert_resumes("picture", settings, photo_file(true));
}

#[test]
fn independent_packets_resume_under_the_code_that_was_chosen() {
    let settings = SendSettings {
        budget: Some(PictureBudget::Packets(6)),
        scheme: Scheme::Independent,
        header: Header::Compact,
        inner: Some("auto".parse().unwrap()),
        expect: "awgn:snr=3".parse().unwrap(),
        ..SendSettings::default()
    };
    assert_resumes("independent", settings, photo_file(false));
}

#[test]
fn a_file_resumes() {
    let settings = SendSettings { repair: Some(Repair::Packets(2)), ..SendSettings::default() };
    assert_resumes("file", settings, notes_file());
}

#[test]
fn a_watcher_sends_again_what_may_only_have_been_counted() {
    let repair = Some(Repair::Packets(2));
    let once = SendSettings { packet_size: 64, repair, send_once: true, ..SendSettings::default() };
    let resumed = TestDriver::with_storage(once.clone(), 1, &fixture("first_release/file"));
    let resumed = resumed.send_all([notes_file()]);
    assert!(resumed.sendings()[0].resumed);
    assert_eq!(resumed.packets.len(), TestDriver::new(once).send_all([notes_file()]).packets.len());
}

#[test]
fn a_record_that_is_cut_short_starts_afresh() {
    let storage = fixture("first_release/file");
    let record = storage.list("").unwrap().into_iter().find(|file| file.name.ends_with(".json"));
    storage.replace(&record.unwrap().name, b"{\"id\":31", Durability::Cached).unwrap();
    let settings = SendSettings { packet_size: 64, ..SendSettings::default() };
    let bench = TestDriver::with_storage(settings, 1, &storage).send_all([notes_file()]);
    assert!(matches!(bench.warnings()[..], [SendWarning::DamagedState { .. }]));
    assert!(!bench.sendings()[0].resumed);
}

#[test]
fn the_ledger_still_knows_what_was_sent() {
    let mark = |length: u64, path: &str| {
        LedgerMark::of(&[&length.to_le_bytes(), &MODIFIED.to_le_bytes(), path.as_bytes()])
    };
    let (sent, changed) = (mark(140, "/tmp/outbox/notes.txt"), mark(1550, "/tmp/outbox/photo.pgm"));
    let storage = fixture("first_release/watch");
    for seed in 0..2 {
        let mut bench = TestDriver::with_storage(settings(), seed, &storage);
        assert_eq!(bench.sender.retain_sent([sent, changed]).unwrap(), [sent].into());
        assert!(bench.sender.poll_event().is_none() && storage.read("watched").unwrap().is_none());
    }
}
