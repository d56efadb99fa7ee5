use std::vec::Vec;

use super::*;

fn keyed(byte: u8) -> Framing {
    Framing::new(Header::Full, Some(Key::from([byte; 32]))).unwrap()
}

fn sealed(framing: &Framing) -> Vec<u8> {
    let mut packet = Vec::new();
    framing.seal(Kind::Stream, Id(0x0102_0325), &[b"he", b"llo"], &mut packet);
    packet
}

#[test]
fn a_sealed_body_opens() {
    let cases = [(Framing::FULL, 0x0102_0325), (keyed(1), 0x0102_0325), (Framing::COMPACT, 37)];
    for (framing, id) in cases {
        let size = 5 + framing.overhead();
        let want = Packet { kind: Kind::Stream, id: Id(id), body: b"hello", size };
        assert_eq!(framing.open(&sealed(&framing)), Ok(want));
    }
}

#[test]
fn the_long_form_carries_every_kind_to_any_compact_receiver() {
    let (long, id) = (Framing::COMPACT.with_long_ids(), Id(0x1234_5678));
    assert_eq!(long.id_on_link(id), Id(0xfe34_5678));
    assert_eq!(sealed(&long)[..5], [0b1100_1001, 0x02, 0x03, 0x25, b'h']);
    for kind in Kind::ALL {
        let mut packet = Vec::new();
        long.seal(kind, id, &[b"hello"], &mut packet);
        let want = Packet { kind, id: long.id_on_link(id), body: b"hello", size: 11 };
        assert_eq!(Framing::COMPACT.open(&packet), Ok(want));
        assert!(is_long_compact_id(want.id));
    }
    assert_eq!(long.open_unchecked(&[0xff; 8]), Err(Reject::UnknownKind));
    assert_eq!(long.open_unchecked(&[0xc0; 5]), Err(Reject::Foreign));
}

#[test]
fn long_ids_leave_the_full_header_as_it_is() {
    let long = Framing::FULL.with_long_ids();
    assert_eq!(sealed(&long), sealed(&Framing::FULL));
    assert_eq!(long.id_on_link(Id(7)), Id(7));
}

#[test]
fn every_flipped_bit_is_noticed() {
    for framing in [Framing::FULL, keyed(1), Framing::COMPACT, Framing::COMPACT.with_long_ids()] {
        let packet = sealed(&framing);
        for bit in 0..packet.len() * 8 {
            let mut damaged = packet.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(framing.open(&damaged).is_err(), "bit {bit}");
        }
    }
}

#[test]
fn a_key_tells_why_it_refuses() {
    assert_eq!(keyed(2).open(&sealed(&keyed(1))), Err(Reject::WrongKey));
    assert_eq!(keyed(2).open(&sealed(&Framing::FULL)), Err(Reject::Unsigned));
    assert_eq!(Framing::FULL.open(&sealed(&keyed(1))).unwrap().body, b"hello");
}

#[test]
fn kinds_are_listed_by_their_number() {
    assert!(Kind::ALL.iter().enumerate().all(|(number, &kind)| kind as usize == number));
    assert_eq!(Kind::COMPACT, Kind::ALL[..3]);
}

#[test]
fn a_used_buffer_takes_the_same_packet_and_keeps_its_other_bytes() {
    for framing in [Framing::FULL, keyed(1), Framing::COMPACT] {
        let mut buffer = [0xff; 40];
        let packet = framing.seal_into(Kind::Stream, Id(0x0102_0325), &[b"hello"], &mut buffer);
        assert_eq!(packet, sealed(&framing));
        assert!(buffer[5 + framing.overhead()..].iter().all(|&byte| byte == 0xff));
    }
}

#[test]
fn drafts_become_packets_without_their_tags() {
    let signed = sealed(&keyed(1));
    let packet = keyed(1).open(&signed).unwrap();
    let mut drafts = Vec::new();
    Framing::draft(&packet, &mut drafts);
    Framing::draft(&packet, &mut drafts);
    assert_eq!(Framing::FULL.open(&drafts), Err(Reject::Damaged));
    Framing::seal_drafts(&mut drafts);
    assert_eq!(drafts, sealed(&Framing::FULL).repeat(2));
}
