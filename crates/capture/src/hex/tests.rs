//! The ways in which tools and spreadsheets write a frame.

use super::*;
use crate::parameters::LinkParameters;
use crate::tests::{decoded, heard};

const FRAME: &[u8] = b"\xA0\x00\x15\x03\xC0\x20\x41\x42\xFF\x10\x99";

/// The frame, with each byte written by `byte` and `between` them.
fn written(byte: fn(&u8) -> String, between: &str) -> String {
    FRAME.iter().map(byte).collect::<Vec<_>>().join(between)
}

#[test]
fn a_frame_is_found_however_it_is_spelled_and_whatever_is_beside_it() {
    let plain = |byte: &u8| format!("{byte:02x}");
    let spellings = [
        hex::encode_upper(FRAME),
        format!("0x{}", hex::encode(FRAME)),
        written(plain, " "),
        written(plain, "\u{a0}"),
        written(plain, ":"),
        written(plain, "-"),
        written(plain, ", "),
        written(|byte| format!("{byte:#x}"), ", "),
        written(|byte| format!("0x{byte:02X}"), " "),
        written(|byte| format!("\\x{byte:02x}"), ""),
        "a000 1503 c020 4142 ff10 99".into(),
    ];
    for row in [
        "{}",
        "2026-01-01 10:00:59|{}",
        "2026-01-01 10:00:59|{}|EA4GPZ-IN80",
        "\"2026-01-01T10:00:59Z\",\"{}\",\"K\u{f6}ln, 2\"",
        "\x1b[38;2;0;192;0m{}\x1b[0m",
        "01.01.2026 10:00;{};;",
        "1767261659000000\t{}\t-97.5",
        "10:00:59 RX: [{}] rssi=-97",
        "{\"norad\": 99999, \"frame\": \"{}\", \"id\": 12345678}",
    ] {
        for spelling in &spellings {
            let line = row.replace("{}", spelling);
            assert_eq!(heard("hex:a", line.as_bytes()), [FRAME], "{line}");
        }
    }
    for row in ["2026-01-01 10:00:59 {}", "17,{},42", "0042: {}"] {
        let line = row.replace("{}", &written(plain, " "));
        assert_eq!(heard("hex:a", line.as_bytes()), [FRAME], "{line}");
    }
}

#[test]
fn any_encoding_and_line_end_will_do() {
    for end in ["\n", "\r\n", "\r"] {
        let text = format!("\u{feff}{0}{end}{end}\u{41b}\u{443}\u{447}|{0}", hex::encode(FRAME));
        let utf16 = |order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
        for bytes in [text.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            assert_eq!(heard("hex:a", &bytes), [FRAME; 2]);
            assert!(recognise(&bytes));
        }
    }
}

#[test]
fn the_rows_of_a_dump_are_joined() {
    let frame: Vec<u8> = (0x30..0x43).collect();
    let row = "30 31 32 33 34 35 36 37 38 39 3a 3b 3c 3d 3e 3f";
    let gr_satellites = format!(
        "***** VERBOSE PDU DEBUG PRINT ******\n((transmitter . 9k6 FSK downlink))\n\
         pdu length =         19 bytes\npdu vector contents = \n0000: {row} \n0010: 40 41 42 \n\
         ************************************\n"
    );
    let direwolf = format!("  000:  {row}  0123456789:;<=>?\n  010:  40 41 42   @AB\n");
    let hexdump = format!("00000000  {row}  |0123456789:;<=>?|\n00000010  40 41 42  |@AB|\n");
    let xxd = "00000000: 3031 3233 3435 3637 3839 3a3b 3c3d 3e3f  0123456789:;<=>?\n\
               00000010: 4041 42                                  @AB\n";
    let od = format!("0000000 {row}\n0000020 40 41 42\n");
    let tcpdump = "\t0x0000:  3031 3233 3435 3637 3839 3a3b 3c3d 3e3f\n\t0x0010:  4041 42\n".into();
    for dump in [gr_satellites, direwolf, hexdump, xxd.into(), od, tcpdump] {
        assert_eq!(heard("hex:a", dump.repeat(2).as_bytes()), [&frame[..]; 2], "{dump}");
    }
}

#[test]
fn ax25_and_kiss_wrappings_are_removed() {
    let ax25 = "86A240404040E09C60868298986F03F0";
    let lines = format!("{ax25}AB\nC000{ax25}DBDCC0\n");
    assert_eq!(heard("hex:a?from=N0CALL-7", lines.as_bytes()), [&b"\xAB"[..], b"\xC0"]);
    assert_eq!(decoded("hex:a?from=OTHER", lines.as_bytes()).unwrap().left_out.len(), 2);
}

#[test]
fn lines_without_a_frame_are_counted_and_an_endless_one_is_not_kept() {
    let mut decoder = HexDecoder::new(Addressing::parse(&mut LinkParameters::default()).unwrap());
    let mut out = Decoded::default();
    let odd = "2026-01-01 10:00:59|A0001503C0204142FF109";
    let rounded = "2026-01-01 10:00:59,8.62404E+45";
    decoder
        .take(format!("Pass 7\r\ntime,frame\r\n,,\r\n{odd}\r\n{rounded}\r\n").as_bytes(), &mut out);
    decoder.take(&vec![b'A'; 3 * LONGEST_LINE], &mut out);
    assert_eq!(decoder.line.len(), LONGEST_LINE);
    decoder.take(b"\nAB\n", &mut out);
    assert_eq!((decoder.frameless_lines.count, decoder.long_lines.count), (4, 1));
    assert_eq!((decoder.line_number, out.chunks.len()), (7, 1));
}
