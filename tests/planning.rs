//! `plan`, `sim`, `train`, `fit` and `reproduce`.

use serde_json::Value;

use crate::support::{Scratch, data, picture, random_bytes};

fn with_photo() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("photo.ppm", picture(192, 128, 1));
    scratch
}

fn report(scratch: &Scratch, line: &str) -> Value {
    scratch.events(line).remove(0)
}

fn figure(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

#[test]
fn sim_gives_the_picture_that_the_daemons_give_on_the_same_trace() {
    let scratch = with_photo();
    let marks = random_bytes(1, 700).into_iter().map(|byte| if byte < 90 { '1' } else { '0' });
    scratch.write("losses.txt", marks.collect::<String>());
    // One group and several, with a level lost in part.
    for packets in [60, 600] {
        let flags = format!("--packets {packets} --packet-size 64 --expect exponential:mean=10%");
        let link = "--channel trace:losses.txt";
        scratch.run(&format!("sim photo.ppm {flags} {link} --trials 1 --scheme ulp --out sim"));
        scratch.run(&format!("send photo.ppm {flags} --to file:sent{packets}"));
        let hop = format!("--from file:sent{packets} --to file:heard{packets} --packet-size 64");
        scratch.run(&format!("proxy {hop} {link}"));
        let events = scratch.events(&format!("recv --from file:heard{packets} --out got{packets}"));
        let delivered = events.iter().rfind(|event| event["event"] == "delivered").unwrap();
        assert_eq!(delivered["status"], "partial");
        let samples =
            |name| cliffless_media::read(scratch.path(name), &Default::default()).unwrap().samples;
        let real = samples(delivered["path"].as_str().unwrap());
        assert!(real == samples("sim/1-ulp-median.png"), "{packets} packets");
    }
}

#[test]
fn plan_predicts_what_sim_measures_at_any_thread_count() {
    let scratch = with_photo();
    for (packets, channel, trials) in
        [(48, "gilbert:loss=10%,burst=4", 20_000), (300, "uniform:max=40%", 2000)]
    {
        let flags = format!("photo.ppm --packets {packets} --packet-size 64 --expect {channel}");
        let predicted = report(&scratch, &format!("plan {flags}"));
        let measured = report(&scratch, &format!("sim {flags} --scheme ulp --trials {trials}"));
        let error = figure(&predicted["plan"][0]["expected_db"])
            - figure(&measured["sim"][0]["measured_db"]);
        assert!(error.abs() < 0.2, "{channel}: {error} dB");

        let [one, five] =
            [1, 5].map(|n| scratch.run(&format!("sim {flags} --trials 50 --threads {n}")));
        assert_eq!(one, five);
    }
}

#[test]
fn rare_losses_are_measured_well_by_default() {
    let scratch = Scratch::new();
    scratch.write("own.bin", random_bytes(2, 1000));
    scratch.write("own.csv", "bytes,psnr\n0,10\n20,25\n100,35\n1000,45\n");
    let flags = "--packets 24 --packet-size 40 --channel gilbert:loss=5%,burst=3 --doubt 0";
    let row = report(&scratch, &format!("sim own.bin --curve own.csv {flags} --scheme ulp"))["sim"]
        [0]
    .take();
    assert!((figure(&row["predicted_db"]) - figure(&row["measured_db"])).abs() < 0.2, "{row}");
}

#[test]
fn a_periodic_trace_is_predicted_over_several_groups() {
    let scratch = with_photo();
    scratch.write("periodic.txt", "0010001110000000010000");
    let flags = "--packets 1030 --packet-size 32 --channel trace:periodic.txt --doubt 0";
    let row =
        report(&scratch, &format!("sim photo.ppm {flags} --scheme equal --trials 100"))["sim"][0]
            .take();
    assert!((figure(&row["predicted_db"]) - figure(&row["measured_db"])).abs() < 0.2, "{row}");
}

#[test]
fn a_sweep_writes_its_table_plot_and_pictures() {
    let scratch = with_photo();
    let sweep = "--channel binomial:loss=0..60% --steps 3 --expect exponential:mean=5%";
    let flags =
        "--bytes 6kB --packet-size 100 --doubt 0 --trials 40 --scheme ulp,equal --out o --csv";
    let csv = scratch.run(&format!("sim photo.ppm {sweep} {flags}"));
    assert_eq!(csv.as_bytes(), scratch.read("o/sim.csv"));
    let measured = |line: &str| line.split(',').nth(5).unwrap().parse().unwrap();
    let decibels: Vec<f64> = csv.lines().skip(1).map(measured).collect();
    let [_, clean_equal, .., ulp, equal] = decibels[..] else { panic!("{csv}") };
    assert!(equal < clean_equal - 10.0 && ulp > equal, "{csv}");
    assert!(
        ["sim.svg", "1-ulp-95.png"]
            .iter()
            .all(|name| scratch.list("o").contains(&name.to_string()))
    );
}

#[test]
fn plan_turns_air_time_into_packets_and_its_command_sends_that_plan() {
    let scratch = with_photo();
    let link =
        "--rate 9600 --frame-time 50ms --packet-size 240 --expect bsc:ber=1e-4 --floor 90%:20";
    let planned = report(&scratch, &format!("plan photo.ppm --time 1min --pictures 5 {link}"));
    assert_eq!(planned["plan"][0]["packets"], 48);
    assert!(planned["sizes"].as_array().unwrap().len() > 5);

    let note = planned["notes"].as_array().unwrap().last().unwrap().as_str().unwrap();
    let send =
        note.split_once("cliffless ").unwrap().1.replace("LINK", "file:sent").replace('"', "");
    let sent = scratch.events(&send);
    let expected = sent.iter().find_map(|event| event["expected_psnr"].as_f64()).unwrap();
    assert!((expected - figure(&planned["plan"][0]["expected_db"])).abs() < 1e-3);
}

#[test]
fn the_cost_of_a_quality_is_just_enough() {
    let scratch = with_photo();
    let link = "photo.ppm --packet-size 64 --expect binomial:loss=20%";
    let costs = report(&scratch, &format!("plan {link} --psnr 32"));
    assert!(figure(&costs["quality"][0]["99_percent_reach_db"]) >= 32.0);
    let packets = figure(&costs["cost"][1]["packets"]);
    let [fewer, enough] = [packets - 3.0, packets + 1.0].map(|packets| {
        figure(&report(&scratch, &format!("plan {link} --packets {packets}"))["plan"][0]["expected_db"])
    });
    assert!(fewer < 32.0 && enough >= 32.0, "{fewer} and {enough}");
}

#[test]
fn a_trained_profile_is_nearly_as_good_on_another_picture() {
    let scratch = with_photo();
    (2..5).for_each(|seed| scratch.write(&format!("samples/{seed}.ppm"), picture(192, 128, seed)));
    let flags = "--packets 60 --packet-size 100";
    scratch.run(&format!("train samples {flags} --save static.toml"));
    let windows = format!("\u{feff}{}", String::from_utf8(scratch.read("static.toml")).unwrap());
    scratch.write("windows.toml", windows.replace('\n', "\r\n"));
    let [own, fixed, resaved] =
        ["", "--profile static.toml", "--profile windows.toml"].map(|how| {
            let sent =
                scratch.events(&format!("send photo.ppm --to file:sent {flags} --doubt 1% {how}"));
            sent.iter().find_map(|event| event["expected_psnr"].as_f64()).unwrap()
        });
    assert!(own != fixed && (own - fixed).abs() < 0.3 && fixed == resaved, "{own} and {fixed}");
    assert!(scratch.fail("train samples --save photo.ppm", 1).contains("replaces only a profile"));
}

#[test]
fn any_progressive_payload_is_planned_and_arrives_as_a_prefix() {
    let scratch = Scratch::new();
    let payload = random_bytes(2, 9000);
    scratch.write("own.bin", &payload);
    scratch.write(
        "own.csv",
        "\u{feff}My codec\r\n\r\nbytes;psnr\r\n0;10\r\n300;22,5\r\n2000;30\r\n9000;36\r\n",
    );
    let flags = "own.bin --curve own.csv --packets 80 --packet-size 128";
    let planned = report(&scratch, &format!("plan {flags}"));
    scratch.run(&format!("send {flags} --to file:sent"));
    scratch.write("heard", &scratch.read("sent")[40 * 128..]);
    let events = scratch.events("recv --from file:heard --out got");
    let got = scratch.read(events.iter().find_map(|event| event["path"].as_str()).unwrap());
    let levels = planned["layout"].as_array().unwrap().iter();
    let promised =
        figure(&levels.rev().find(|level| figure(&level["to_k"]) <= 40.0).unwrap()["bytes_so_far"]);
    // The plan's bytes include the name and the length.
    assert!(payload.starts_with(&got) && got.len() as f64 >= promised - 32.0 && !got.is_empty());

    scratch.write("own.csv", "bytes,psnr\n0,10\n300,?\n9000,36\n");
    assert!(scratch.fail(&format!("sim {flags}"), 1).contains("own.csv: line 3"));
}

#[test]
fn fit_recovers_bursts_from_a_capture() {
    let scratch = Scratch::new();
    scratch.write("own.bin", random_bytes(3, 2_000_000));
    scratch.write("own.csv", "0,1000\n2000000,1\n");
    for (name, flags) in [("picture", "--curve own.csv --packets 60000"), ("file", "--repair 30%")]
    {
        scratch.run(&format!("send own.bin {flags} --packet-size 64 --to file:{name}"));
        let hop = format!("--from file:{name} --to file:{name}.heard --packet-size 64 --seed 1");
        scratch.run(&format!("proxy {hop} --channel gilbert:loss=10%,burst=8"));
        let found =
            report(&scratch, &format!("fit {name}.heard --trace trace.txt"))["fit"][0].take();
        assert!(found["channel"].as_str().unwrap().starts_with("gilbert:"), "{name}: {found}");
        let errors = [figure(&found["loss_percent"]) / 10.0, figure(&found["burst"]) / 8.0];
        assert!(errors.iter().all(|ratio| (0.9..1.1).contains(ratio)), "{name}: {found}");
    }
    scratch.run("plan own.bin --curve own.csv --packets 50 --expect trace:trace.txt");
    assert!(scratch.fail("fit own.bin", 1).contains("no packets of ours"));
}

#[test]
fn mistakes_are_named() {
    let scratch = with_photo();
    let too_much =
        if usize::BITS > 32 { (1, "14400 MB is past the limit") } else { (2, "can address") };
    let cases = [
        ("plan photo.ppm --time 1min", 2, "--rate"),
        ("plan photo.ppm --bytes 100", 1, "too small"),
        ("plan photo.ppm --packets 9 --floor 99%:80", 1, "out of reach"),
        ("plan photo.ppm --packets 255 --optimiser exact", 1, "MB"),
        ("plan photo.ppm --bytes 9kB --packets 9", 2, "cannot be used with"),
        ("sim photo.ppm --packets 12000000", too_much.0, too_much.1),
        ("plan missing.png", 1, "missing.png"),
        ("sim photo.ppm --channel gilbert:loss=1..9%", 2, "`burst` is missing"),
        ("reproduce owen", 1, "no cube"),
        ("reproduce nobody", 2, "owen"),
    ];
    for (line, status, cause) in cases {
        let error = scratch.fail(line, status);
        assert!(error.contains(cause), "{line}: {error}");
    }
}

#[test]
#[ignore = "needs real data"]
fn static_ulp_is_close_to_dynamic_on_a_real_cube() {
    let line = format!("reproduce owen --data {}", data("cube/jasper_ridge.hdr").display());
    let report = report(&Scratch::new(), &line);
    let row = |name: &str| {
        let mut rows = report["owen"].as_array().unwrap().iter();
        figure(
            &rows.find(|row| row["figure"].as_str().unwrap().starts_with(name)).unwrap()["jasper_ridge"],
        )
    };
    // The paper's assignment runs from 100 to 115.
    assert!((row("Strongest k") - 100.0).abs() <= 4.0 && (row("Weakest k") - 115.0).abs() <= 2.0);
    let [dynamic, fixed, equal] = ["dynamic ULP", "static ULP", "dynamic equal"]
        .map(|name| row(&format!("Expected PSNR, {name}")));
    assert!(dynamic - fixed < 1.0 && fixed > equal + 1.0, "{dynamic}, {fixed} and {equal}");
}
