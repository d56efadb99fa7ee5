use proptest::prelude::*;

use super::*;
use crate::wire::Key;

const CATALOGUE: Id = Id(7);

fn framings() -> [Framing; 3] {
    [Framing::FULL, Framing::keyed(Key::from([3; 32])), Framing::COMPACT.with_long_ids()]
}

/// Pictures as a sender lists them, whose ids step by a constant.
fn pictures(framing: &Framing, count: u32) -> Vec<Entry> {
    let id = |number: u32| framing.id_on_link(Id(number.wrapping_mul(0x9e37_79c1)));
    let picture = |number| Entry {
        id: id(100 + number),
        continues: Some(id(number)),
        kind: EntryKind::Picture,
        name: format!("kodim{number:02}"),
        packets: 300,
    };
    (1..=count).map(picture).collect()
}

fn hear<'a>(framing: &Framing, packets: impl IntoIterator<Item = &'a Vec<u8>>) -> Vec<Page> {
    let mut reader = PageReader::default();
    let page = |packet: &Vec<u8>| match reader.read(&framing.open(packet).unwrap()) {
        Heard::Page(page) => Some(page),
        Heard::Piece | Heard::Repeat => None,
        Heard::Malformed => panic!("{packet:02x?}"),
    };
    packets.into_iter().filter_map(page).collect()
}

fn entries_of(pages: Vec<Page>) -> Vec<Entry> {
    let mut entries: Vec<_> = pages.into_iter().flat_map(|page| page.entries).collect();
    entries.sort_by_key(|it| it.number);
    entries.into_iter().map(|it| it.entry).collect()
}

#[test]
fn two_dozen_continued_pictures_fit_one_packet() {
    for framing in framings() {
        let entries = pictures(&framing, 24);
        let packets = pages(CATALOGUE, &framing, 223, &entries);
        assert_eq!(packets.len(), 1);
        assert_eq!(entries_of(hear(&framing, &packets)), entries);
    }
}

#[test]
fn each_page_is_of_use_alone() {
    let entries = pictures(&Framing::FULL, 40);
    let packets = pages(CATALOGUE, &Framing::FULL, 64, &entries);
    assert!(packets.len() > 3);
    for packet in &packets {
        let page = hear(&Framing::FULL, [packet]).remove(0);
        assert_eq!(page.total, 40);
        assert!(!page.entries.is_empty());
        assert!(page.entries.iter().all(|it| it.entry == entries[it.number as usize]));
    }
}

#[test]
fn pieces_of_two_pages_never_make_a_third() {
    let named = |letter: &str| {
        let entry = Entry { name: letter.repeat(100), ..pictures(&Framing::FULL, 1).remove(0) };
        pages(CATALOGUE, &Framing::FULL, 32, &[entry])
    };
    let (old, new) = (named("a"), named("b"));
    assert_eq!(hear(&Framing::FULL, old[..3].iter().chain(&new[3..])), []);
    let heard = entries_of(hear(&Framing::FULL, old[..3].iter().chain(&new).chain(&new)));
    assert_eq!(heard.iter().map(|it| &it.name).collect::<Vec<_>>(), [&"b".repeat(100)]);
}

#[test]
fn the_documented_page_is_as_written() {
    let entry = |id, name: &str| Entry {
        id: Id(id),
        continues: None,
        kind: EntryKind::Picture,
        name: name.into(),
        packets: 40,
    };
    let entries = [entry(0x100, "sea1"), entry(0x141, "sea2"), entry(0x182, "sky")];
    let packet = pages(CATALOGUE, &Framing::FULL, 43, &entries).remove(0);
    let body =
        b"\0\0\x03\x28\0\0\x01\0\x28\0\x04sea1\x28\0\0\x01\x41\x28\x03\x012\x30\x28\x01\x02ky\0\0";
    assert_eq!(Framing::FULL.open(&packet).unwrap().body, body);
}

#[test]
fn what_a_later_version_adds_is_skipped() {
    let unknown_kind = b"\x88\0\0\0\x01\x05\0\x02ab";
    let extended = b"\x31\x05\x01\x01c\x03new";
    let page = Page::read(&[&b"\0\0\x02"[..], unknown_kind, extended, b"\0more"].concat()).unwrap();
    let [NumberedEntry { number: 1, entry }] = &page.entries[..] else { panic!("{page:?}") };
    assert_eq!((entry.id, entry.name.as_str()), (Id(2), "ac"));
}

proptest! {
    #[test]
    fn any_entries_survive_any_packet_size_in_reverse(
        framing in prop::sample::select(framings().to_vec()),
        packet_size in prop_oneof![32..40_usize, 40..1500_usize],
        fields in prop::collection::vec(
            any::<(u32, Option<u32>, u64)>().prop_flat_map(|it| (Just(it), "[aé/]{0,9}|[aé]{512}")),
            0..6,
        ),
    ) {
        let entry = |((id, continues, packets), name): ((u32, Option<u32>, u64), String)| Entry {
            id: framing.id_on_link(Id(id)),
            continues: continues.map(Id),
            kind: EntryKind::from_number((id % 3) as u8 + 1).unwrap(),
            name,
            packets,
        };
        let entries: Vec<_> = fields.into_iter().map(entry).collect();
        let packets = pages(CATALOGUE, &framing, packet_size, &entries);
        prop_assert!(packets.iter().all(|packet| packet.len() == packet_size));
        prop_assert_eq!(entries_of(hear(&framing, packets.iter().rev())), entries);
    }

    #[test]
    fn a_damaged_page_gives_only_possible_entries(at in 0..200_usize, byte: u8) {
        let packet = pages(CATALOGUE, &Framing::FULL, 223, &pictures(&Framing::FULL, 24)).remove(0);
        let mut body = Framing::FULL.open(&packet).unwrap().body.to_vec();
        body[at] = byte;
        if let Some(page) = Page::read(&body) {
            let is_possible = |it: &NumberedEntry| it.number < page.total && it.entry.name.len() <= MAX_NAME;
            prop_assert!(page.entries.iter().all(is_possible));
        }
    }
}
