use cliffless_channel::table::{CsvTable, count, number};
use cliffless_channel::{Channel, Emulator};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{assert_near, channel, pattern};

fn refusal(text: &str) -> String {
    text.parse::<Channel>().unwrap_err().to_string()
}

#[test]
fn mistakes_are_named() {
    let cases = [
        ("gilbrt:loss=1%", "unknown channel `gilbrt`"),
        ("clean + gilbrt", "unknown channel `gilbrt`"),
        ("", "unknown channel"),
        ("binomial", "`loss` is missing"),
        ("binomial:10%", "name=value"),
        ("binomial:loss=10", "from 0% to 100%"),
        ("binomial:loss=nan", "not `nan`"),
        ("binomial:loss=1%,loss=2%", "twice"),
        ("gilbert:loss=1%,brust=3", "unknown parameter `brust`"),
        ("gilbert:loss=90%,burst=2", "at most 66.7%"),
        ("rayleigh:snr=10,doppler=50", "`doppler` must be"),
        ("netem:1% 25%", "use gemodel"),
        ("netem:delay 100ms", "`delay` is not"),
        ("mix:50% clean | 20% clean", "70.0%"),
        ("trace:no-such-file", "cannot read no-such-file"),
    ];
    for (text, cause) in cases {
        assert!(refusal(text).contains(cause), "{text}: {}", refusal(text));
    }
}

#[test]
fn channels_and_tables_past_any_use_are_refused() {
    let chain = |stages| vec!["clean"; stages].join(" + ");
    assert_eq!(channel(&chain(32)).mean_loss(10), 0.0);
    assert!(refusal(&chain(33)).contains("at most 32 channels"));
    assert!(
        refusal(&format!("mix:{}", ["2% clean"; 50].join("|"))).contains("at most 32 channels")
    );
    for (content, cause) in [(b"0.1,1\n".repeat(10_001), "bins"), (vec![b' '; 17 << 20], "16 MiB")]
    {
        from_file("histogram", &content, |text| assert!(refusal(text).contains(cause)));
    }
}

#[test]
fn a_chain_displays_as_it_parses() {
    let chain = Channel::chain(&[channel("awgn:snr=+6"), channel("Gilbert: loss=1%, burst=1e+1")]);
    assert_eq!(chain.mean_loss(10), channel(&chain.to_string()).mean_loss(10));
}

fn from_file(kind: &str, content: &[u8], check: impl Fn(&str)) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    check(&format!("{kind}:{}", file.path().display()));
}

#[test]
fn a_trace_plays_in_order_and_repeats() {
    for content in ["0110", ".xx.\n", "\u{feff}lost\r\n0\r\n1\r\n\r\n1 # fade\r\n0\r\n", "0,1,1,0"]
    {
        from_file("trace", content.as_bytes(), |text| {
            assert_eq!(pattern(text, 9, 6, 1), [true, false, false, true, true, false]);
            assert_eq!(channel(text).arrivals(2, 1, 1).chances(), [0.25, 0.5, 0.25]);
        });
    }
    from_file("trace", b"0\n1\n2\n", |text| assert!(refusal(text).contains("line 3")));
    from_file("trace", b"0.0\n1.0\n", |text| assert!(refusal(text).contains("line 1")));
    from_file("trace", b"", |text| assert!(refusal(text).contains("no pattern")));
}

#[test]
fn a_histogram_reads_the_same_however_it_was_saved() {
    let utf16: Vec<u8> =
        "\u{feff}0\t3\r\n0.2\t1\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let saved: [&[u8]; 6] = [
        b"loss,count\n0,\"1,500\"\n0.2,500\n",
        b"loss,count\n0,3\n0.2,1\n",
        b"\xef\xbb\xbfPasses of 2024\r\n\r\ncount;loss\r\n3;0\r\n;\r\n1;0,2\r\n",
        b"Loss (%)\tPasses\r0\t3\r20\t1",
        b"0%  75%\n20%  25%\n",
        &utf16,
    ];
    for content in saved {
        from_file("histogram", content, |text| {
            assert_near(text, channel(text).mean_loss(1), 0.05, 1e-9)
        });
    }
    for content in [&b"loss,weight\nn/a,3\n0.2,1\n"[..], b"0;500\n0,2;1.500\n"] {
        from_file("histogram", content, |text| assert!(refusal(text).contains("line 2")));
    }
    from_file("histogram", b"0,3\n20,1\n", |text| assert!(refusal(text).contains("line 2")));
}

#[test]
fn numbers_are_read_in_any_locale() {
    let cells = ["1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1,2345E+03"];
    assert_eq!(cells.map(number), [Some(1234.5); 6]);
    assert_eq!(
        ["12000", "12,000", "12.000", "12'000", "1.2e4", "12000.0"].map(count),
        [Some(12_000); 6]
    );
    assert_eq!(["", "1,2,3", "nan", "1.5", "-1"].map(count), [None; 5]);
}

#[test]
fn junk_never_panics() {
    let kinds = "clean binomial gilbert uniform exponential poisson zipf histogram mix bsc awgn \
                 rayleigh zorzi netem";
    let kinds: Vec<&str> = kinds.split(' ').collect();
    let names = ["loss", "burst", "max", "mean", "ber", "snr", "doppler", "run", "0%", "exponent"];
    let values = ["0", "1", "0.5", "1e-300", "1e9", "-0", "50%", "inf", "1e-9", "é", ""];
    let noise = ["\"", ",", ";", " ", "\n", "\t", "%", ".", "1", "000", "é", "#", "+", "|", "e"];
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut accepted = std::collections::HashSet::new();
    for _ in 0..30_000 {
        let junk: String = (0..12).map(|_| *noise.choose(&mut rng).unwrap()).collect();
        let cells = CsvTable::parse(&junk).rows.into_iter().flat_map(|row| row.cells);
        assert!(cells.chain([junk.clone()]).all(|cell| !number(&cell).is_some_and(f64::is_nan)));

        let mut text = format!("{}:", kinds.choose(&mut rng).unwrap());
        for _ in 0..rng.random_range(0..3) {
            let (name, value) = (names.choose(&mut rng).unwrap(), values.choose(&mut rng).unwrap());
            text += &format!("{name}={value},");
        }
        assert!(format!("{text}{junk}x").parse::<Channel>().is_err());
        if let Some(channel) =
            text.parse::<Channel>().ok().filter(|_| accepted.insert(text.clone()))
        {
            assert!((0.0..=1.0).contains(&channel.mean_loss(30)), "{text}");
            assert_near(&text, channel.arrivals(5, 2, 30).chances().iter().sum(), 1.0, 1e-9);
            Emulator::new(&[channel], 0).damage(&mut [0; 30]);
        }
    }
    assert!(accepted.len() > 50);
}
