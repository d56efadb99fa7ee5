//! Packets among all that a link may put around them.

mod compact;
mod full;
mod long;
mod soft;

use super::*;

fn packet(framing: &Framing, id: u32, body: &[u8]) -> Vec<u8> {
    let mut packet = Vec::new();
    framing.seal(Kind::Group, Id(id), &[body], &mut packet);
    packet
}

/// The ids found, and how many packets were damaged.
fn hear<'a>(
    deframer: &mut Deframer,
    pieces: impl Iterator<Item = &'a [u8]>,
    framed: bool,
) -> (Vec<u32>, usize) {
    let (mut ids, mut damaged) = (Vec::new(), 0);
    for piece in pieces {
        deframer.push(piece, framed, |found| match found {
            Found::Packet(packet) => ids.push(packet.id.0),
            Found::Damaged(_) => damaged += 1,
            Found::Refused(reject) => panic!("{reject}"),
        });
    }
    (ids, damaged)
}

fn seal_again(framing: &Framing, packet: &Packet<'_>) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut framing = framing.clone();
    if is_long_compact_id(packet.id) {
        framing = framing.with_long_ids();
    }
    framing.seal(packet.kind, packet.id, &[packet.body], &mut bytes);
    bytes
}

#[test]
fn the_pieces_of_a_packet_are_not_foreign_frames() {
    let mut foreign = ForeignFrames::default();
    let frames =
        [(30, None), (100, Some(100)), (30, None), (40, None), (40, None), (40, Some(100))];
    frames.into_iter().for_each(|(length, packet)| foreign.hear(length, packet));
    assert_eq!(foreign.count(), 2);
}
