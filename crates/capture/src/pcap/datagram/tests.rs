//! Datagrams behind each link layer, and in fragments.

use super::*;

const SNAP: &[u8] = b"\xAA\xAA\x03\0\0\0\x08\0";

fn payloads(extractor: &mut PayloadExtractor, link_type: u32, frame: &[u8]) -> Vec<Bytes> {
    let mut out = Decoded::default();
    extractor.open(link_type, frame, &mut out).unwrap();
    out.chunks.into_iter().map(|chunk| chunk.bytes).collect()
}

/// An 802.11 header of this length, with these frame control bytes.
fn wifi(control: [u8; 2], length: usize) -> Vec<u8> {
    [&control[..], &vec![1; length - 2]].concat()
}

#[test]
fn each_link_layer_is_stripped() {
    let radiotap = [0, 0, 9, 0, 2, 0, 0, 0, 0x30];
    let pppoe = [0x11, 0, 0, 1, 0, 35, 0, 0x21];
    for (kind, header) in [
        (0, vec![2, 0, 0, 0]),
        (1, [&[0; 12][..], &[0x81, 0, 0, 5, 8, 0]].concat()),
        (1, [&[0; 12][..], &[0x81, 0, 0, 5, 0x88, 0x64], &pppoe].concat()),
        (9, vec![0xFF, 3, 0, 0x21]),
        (9, vec![0, 0x21]),
        (9, vec![0x21]),
        (50, vec![0xFF, 3, 0x21]),
        (51, pppoe.to_vec()),
        (104, vec![0x0F, 0, 8, 0]),
        (204, vec![1, 0xFF, 3, 0, 0x21]),
        (113, [&[0; 14][..], &[8, 0]].concat()),
        (276, [&[8, 0][..], &[0; 18]].concat()),
        (105, [&wifi([0x08, 0], 24), SNAP].concat()),
        (105, [&wifi([0x08, 3], 30), SNAP].concat()),
        (105, [&wifi([0x88, 0x81], 30), SNAP].concat()),
        (105, [&wifi([0x88, 3], 32)[..], &[0; 6], SNAP].concat()),
        (127, [&radiotap[..], &wifi([0x88, 1], 26), SNAP].concat()),
        (127, [&radiotap[..], &wifi([0x88, 1], 26), &[0; 2], SNAP].concat()),
        (119, [&[0x44, 0, 0, 0, 8, 0, 0, 0], &wifi([0x08, 0], 24)[..], SNAP].concat()),
        (163, [&[0x80, 0x21, 0x10, 1, 0, 0, 0, 8], &wifi([0x08, 0], 24)[..], SNAP].concat()),
    ] {
        // What follows the datagram stands for padding or a checksum.
        let frame = [header, wrap(b"hello", 7), vec![0; 9]].concat();
        let mut extractor = PayloadExtractor::new(None);
        assert_eq!(payloads(&mut extractor, kind, &frame), ["hello"], "{kind}: {frame:02x?}");
        assert!(payloads(&mut PayloadExtractor::new(Some(8)), kind, &frame).is_empty());
        for cut in 0..frame.len() - 9 {
            assert!(payloads(&mut extractor, kind, &frame[..cut]).is_empty());
        }
    }
}

#[test]
fn an_aggregate_gives_each_of_its_datagrams() {
    let first = [&[2; 12], &[0, 39][..], SNAP, &wrap(b"one", 7), &[0; 3]].concat();
    let second = [&[2; 12], &[0, 39][..], SNAP, &wrap(b"two", 7)].concat();
    let frame = [wifi([0x88, 1], 24), vec![0x80, 0], first, second].concat();
    assert_eq!(payloads(&mut PayloadExtractor::new(None), 105, &frame), ["one", "two"]);
}

#[test]
fn encrypted_data_is_counted_and_beacons_are_not() {
    let mut extractor = PayloadExtractor::new(None);
    for control in [[0x88, 0x41], [0x80, 0], [0x48, 1], [0xD4, 0]] {
        assert!(payloads(&mut extractor, 105, &wifi(control, 90)).is_empty());
    }
    assert_eq!(extractor.unreadable.count, 1);
}

#[test]
fn fragments_are_joined_in_any_order() {
    let whole = wrap(&[7; 24], 7);
    let fragment = |flags: u8, offset: u8| {
        let mut frame = [&whole[..20], &whole[20 + offset as usize..][..16]].concat();
        (frame[3], frame[6], frame[7]) = (36, flags, offset / 8);
        frame
    };
    let mut extractor = PayloadExtractor::new(None);
    assert!(payloads(&mut extractor, 101, &fragment(0, 16)).is_empty());
    assert_eq!(payloads(&mut extractor, 101, &fragment(0x20, 0)), [&[7; 24][..]]);
}

#[test]
fn ipv6_fragments_are_joined_too() {
    let udp = &wrap(&[7; 24], 7)[20..];
    let fragment = |offset: u8, more: u8| {
        let (header, extension) =
            ([0x60, 0, 0, 0, 0, 24, 44, 64], [17, 0, 0, offset | more, 0, 0, 0, 1]);
        [&header[..], &[0; 32], &extension, &udp[offset as usize..][..16]].concat()
    };
    let mut extractor = PayloadExtractor::new(None);
    assert!(payloads(&mut extractor, 101, &fragment(0, 1)).is_empty());
    assert_eq!(payloads(&mut extractor, 101, &fragment(16, 0)), [&[7; 24][..]]);
}
