//! The ground says what to go on with.

use cliffless_codec::Focus;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Header;

use super::passes::{camera, hear, pass_of};
use super::*;
use crate::receive::Delivered;
use crate::request::Wanted;

fn wanted(picture: &Delivered) -> Wanted {
    Wanted::after(picture.bookmark.unwrap(), picture.name.as_deref())
}

fn answer(mut driver: TestDriver, wanted: Vec<Wanted>, items: Vec<Item>) -> TestDriver {
    let selection = driver.sender.select(&Request { wanted }, items);
    assert_eq!(selection.unmatched, []);
    driver = driver.send_all(selection.items);
    assert!(driver.errors().is_empty(), "{:?}", driver.errors());
    driver
}

#[test]
fn a_request_goes_on_from_the_grounds_copies_with_no_state_and_another_effort() {
    let first = TestDriver::new(pass_of(120)).send_all(camera(4)).packets;
    let held = hear(Header::Full, &first[..70]);
    for settings in [pass_of(120), settings()] {
        let settings = SendSettings { effort: Some(Effort::Normal), ..settings };
        let driver = TestDriver::with_storage(settings, 2, &MemoryStorage::new());
        let second = answer(driver, vec![wanted(&held[3]), wanted(&held[1])], camera(4));
        let after = hear(Header::Full, first[..70].iter().chain(&second.packets));
        let gains: Vec<_> =
            after.iter().zip(&held).map(|(now, then)| now.bytes - then.bytes).collect();
        let sent = [1, 3].map(|at| {
            let heading = held[at].bookmark.unwrap().heading_length() as u64;
            second.sendings()[at / 2].bytes - heading
        });
        assert_eq!(gains, [0, sent[0], 0, sent[1]], "every byte is new");
    }
}

#[test]
fn a_requested_quality_ends_a_picture_and_leaves_the_time_to_others() {
    let first = TestDriver::new(pass_of(24)).send_all(camera(2)).packets;
    let held = hear(Header::Full, &first);
    let mut modest = wanted(&held[0]);
    modest.psnr = Some(31.0);
    let driver = TestDriver::with_storage(pass_of(300), 2, &MemoryStorage::new());
    let second = answer(driver, vec![modest, wanted(&held[1])], camera(2));
    let after = hear(Header::Full, first.iter().chain(&second.packets));
    assert!((after[0].psnr.unwrap() - 31.0).abs() < 0.5, "{after:?}");
    assert!(after[1].bytes > 2 * after[0].bytes);
}

#[test]
fn a_copy_with_a_region_is_continued_by_the_state_or_by_the_request() {
    let region = Region { x: 16, y: 32, width: 40, height: 40 };
    let storage = MemoryStorage::durable();
    let driver = |seed| TestDriver::with_storage(pass_of(30), seed, &storage);
    let mut heard = driver(1).send_all(camera(1)).packets;
    let plain = hear(Header::Full, &heard).remove(0);
    let mut zoom = wanted(&plain);
    zoom.regions = vec![region];
    heard.extend(answer(driver(2), vec![zoom], camera(1)).packets);
    let zoomed = hear(Header::Full, &heard).remove(0);

    let mut told = wanted(&zoomed);
    told.earlier = vec![Focus { from: plain.bytes as usize, regions: vec![region] }];
    let stateless = TestDriver::with_storage(pass_of(30), 3, &MemoryStorage::new());
    for (driver, wanted) in [(stateless, told), (driver(4), wanted(&zoomed))] {
        let last = answer(driver, vec![wanted], camera(1));
        let after = hear(Header::Full, heard.iter().chain(&last.packets));
        assert!(after.len() == 1 && after[0].bytes > zoomed.bytes && zoomed.bytes > plain.bytes);
    }
}

#[test]
fn a_pass_adds_what_is_new_since_the_last_and_reports_what_fits_nothing() {
    let storage = MemoryStorage::durable();
    let driver = |seed| TestDriver::with_storage(pass_of(100), seed, &storage);
    let first = driver(1).send_all(camera(2).into_iter().chain([notes()]));
    let held = hear(Header::Full, &first.packets);
    let stranger = Bookmark { check: Some(7), ..held[1].bookmark.unwrap() };
    let wanted = vec![
        wanted(&held[2]),
        Wanted::after(stranger, None),
        Wanted::from_start(Id(5), Some("notes.txt")),
    ];
    let items = camera(3).into_iter().chain([notes()]).collect();
    let selection = driver(2).sender.select(&Request { wanted }, items);
    let names: Vec<_> = selection.items.iter().map(|item| item.name.as_str()).collect();
    assert_eq!(names, ["view1", "view2", "notes.txt"]);
    assert_eq!(selection.unmatched, [stranger]);
}
