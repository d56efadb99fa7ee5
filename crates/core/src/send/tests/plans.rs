//! What plans make room for, and what the sender says of their cost.

use super::*;

fn parity_notices(settings: SendSettings, items: impl IntoIterator<Item = Item>) -> Vec<String> {
    TestDriver::new(settings).send_all(items).picked(|event| match event {
        SendEvent::Notice(notice @ SendNotice::CostlyParity { .. }) => Some(notice.to_string()),
        _ => None,
    })
}

fn expecting(channel: &str) -> SendSettings {
    SendSettings { expect: channel.parse().unwrap(), ..settings() }
}

#[test]
fn costly_parity_is_told_once_with_the_flag_behind_it() {
    let poor = expecting("binomial:loss=60%");
    let lossless = SendSettings { budget: Some(PictureBudget::Lossless), ..poor.clone() };
    let ample = SendSettings { budget: Some(PictureBudget::Packets(200)), ..expecting("clean") };
    let doubting = SendSettings { doubt: 1.0, ..expecting("clean") };
    let steep = Item::payload("own", noise(3000), [(0, 1000.0), (400, 2.0), (3000, 1.0)], 255.0);
    for (settings, item, flag) in [
        (poor.clone(), photo(), "--expect"),
        (poor, notes(), "--expect"),
        (lossless, photo(), "--expect"),
        (ample, photo(), "--packets"),
        (doubting, steep, "--doubt"),
    ] {
        let notices = parity_notices(settings, [item.clone(), item]);
        assert!(matches!(&notices[..], [line] if line.contains(flag)), "{flag}: {notices:?}");
    }
}

#[test]
fn nothing_is_said_of_modest_parity_or_of_repair_that_was_asked_for() {
    let good = expecting("binomial:loss=5%");
    let repaired = SendSettings { repair: Some(Repair::Share(3.0)), ..good.clone() };
    for settings in [good, repaired] {
        assert_eq!(parity_notices(settings, [photo(), notes()]), [""; 0]);
    }
}

#[test]
fn a_plan_makes_room_for_metadata_unless_an_objective_is_named() {
    let mut raster = Raster::new(64, 64, Bands::Grey, Samples::U8(noise(64 * 64)));
    let text = noise(1200).into_iter().map(|byte| char::from(b'a' + byte % 26)).collect();
    raster.metadata.push(("description".into(), text));
    let lacks_room = |objective: &str, packets| {
        let budget = Some(PictureBudget::Packets(packets));
        let settings = SendSettings { objective: objective.parse().unwrap(), budget, ..settings() };
        let sent = TestDriver::new(settings).send_all([Item::picture("scan", raster.clone())]);
        matches!(sent.warnings()[..], [SendWarning::NoRoomForMetadata { .. }])
    };
    let least = |objective| (8..100).find(|&packets| !lacks_room(objective, packets)).unwrap();
    assert!(least("auto") < least("mse"), "{} and {}", least("auto"), least("mse"));
}
