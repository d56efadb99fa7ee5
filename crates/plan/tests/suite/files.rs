use cliffless_plan::{Curve, Profile};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

#[test]
fn a_curve_reads_the_same_however_it_was_saved() {
    let saved = [
        "bytes,mse\n0,1000\n1200,100\n25000,0.1\n",
        "0,1000\n1200,100\n25000,0.1",
        "0,10\n1200,20\n25000,50",
        "\u{feff}bytes;mse\r\n0;1000\r\n\r\n;\r\n1.200;100\r\n25.000;0,1\r\n",
        "My codec, version 2\n\n\"Length (bytes)\",\"MSE\"\n0,\"1,000.0\"\n\"1,200\",100\n25000,.1",
        "Lena at 1 bpp,,\nPSNR (dB),bpp,bytes\n50,0.76,25000\n20,0.04,1200\n10,0,0\n",
        "sep=;\nbits;psnr\n0;10\n9600;20\n200000;50\n",
        "# bytes\tpsnr\r0\t10\r# half way\r1200\t20\r25000\t50\r",
        ",bytes,mse\n0,0,1000\n1,1200,100\n2,25000,1e-1\n",
        "bytes   mse\n    0  1000\n 1200   100\n25000   0.1\n",
    ];
    for text in saved {
        let curve = Curve::from_csv(text, 100.0).unwrap_or_else(|error| panic!("{text}: {error}"));
        let points = curve.points().map(|(bytes, mse)| (bytes, (mse * 1e6).round() / 1e6));
        assert_eq!(
            points.collect::<Vec<_>>(),
            [(0, 1000.0), (1200, 100.0), (25_000, 0.1)],
            "{text}"
        );
    }
}

#[test]
fn a_bad_curve_is_refused_with_its_cause() {
    let cases = [
        ("", "no rows"),
        ("bytes,mse\n0,10\n", "two rows"),
        ("bytes,mse\n0,10\n5,n/a\n9,1\n", "line 3: `n/a`"),
        ("bytes,mse\n0,n/a\n5,4\n9,1\n", "line 2: `n/a`"),
        ("bytes,mse\n?,10\n5,4\n9,1\n", "line 2: `?`"),
        ("bytes,mse\n0,\"1,000\"\n5,400\n9,0.5\n", "from 1 on line 2 to 400 on line 3"),
        ("bytes,mse\n0,10\n#REF!,4\n9,1\n", "line 3: `#REF!`"),
        ("bytes,mse\n0,10\n5.5,3\n", "line 3: `5.5`"),
        ("bytes,mse\n0,10\n5,-3\n", "line 3: `-3`"),
        ("bytes,mse\n0,10\n5,30\n", "does not improve"),
        ("bytes,mse\n0,10\n5,3\n5,2\n", "lines 3 and 4"),
        ("bytes,mse\n0,10,5\n5,3,25\n", "line 2"),
        ("bpp,psnr\n0,10\n1,30\n", "`bpp`"),
        ("size (kB),psnr\n0,10\n1,30\n", "`size (kb)`"),
        ("0,10,1\n1,30,2\n", "no header"),
    ];
    for (text, cause) in cases {
        let error = Curve::from_csv(text, 255.0).expect_err(text).to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn nothing_decodes_before_a_curves_first_point() {
    let curve = Curve::new(vec![(200, 10.0), (100, 50.0), (150, 60.0)], 120.0);
    assert_eq!(
        [0, 99, 100, 150, 175, 999].map(|at| curve.mse_at(at)),
        [1200.0, 1200.0, 50.0, 50.0, 30.0, 10.0]
    );
    assert_eq!(curve.behind(7).after(7).mse_at(175), 30.0);
}

#[test]
fn a_bad_profile_is_refused_with_its_cause() {
    let cases = [
        ("", "missing field `packets`"),
        ("packets = 9\nlevel = []", "line 2: unknown field `level`"),
        ("packets = 9\nlevels = []", "`levels` is empty"),
        ("packets = 0\nlevels = []", "from 1 to 255"),
        ("packets = 9\nlevels = [{k=5, rows=1}, {k=4, rows=1}]", "level 2: `k` must be 5 to 9"),
        ("packets = 9\nlevels = [{k=5, rows=0}]", "level 1: `rows`"),
    ];
    for (text, cause) in cases {
        let error = text.parse::<Profile>().unwrap_err().to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn junk_never_panics() {
    let noise = ["", ",", ";", "\n", "0", "-", "e99", "inf", "\"", "é", "9999999999999999999", "."];
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(3);
    let mut mutate = |text: &str| {
        let mut pieces: Vec<String> = text.chars().map(String::from).collect();
        for _ in 0..rng.random_range(1..4) {
            let at = rng.random_range(0..pieces.len());
            pieces[at] = noise.choose(&mut rng).unwrap().to_string();
        }
        pieces.concat()
    };
    for _ in 0..10_000 {
        if let Ok(curve) = Curve::from_csv(&mutate("bytes,psnr\n0,10\n120,20.5\n2500,40\n"), 255.0)
        {
            assert!(curve.mse_at(0) > curve.mse_at(usize::MAX));
        }
        let text = mutate("packets = 96\nlevels = [{k=10, rows=30}, {k=80, rows=210}]");
        if let Ok(profile) = text.parse::<Profile>() {
            assert_eq!(
                profile.plan(50, 7).levels.iter().map(|level| level.rows).sum::<usize>(),
                50
            );
        }
    }
}
