//! The answers that are text: the page's state, and a request for the uplink.

use cliffless_core::receive::holdings::{Choice, parse_psnr};
use cliffless_daemon::http::axum::http::{StatusCode, Uri};
use serde_json::{Value, json};

use super::packet_map::PacketMap;
use super::routes::{Refusal, parameter, parameters, subject};
use super::{ViewState, listing, lock};

pub(super) fn describe(shared: &ViewState, uri: &Uri) -> Value {
    let number = |name| parameter(uri, name).and_then(|text| text.parse().ok()).unwrap_or(0);
    let holdings = shared.holdings();
    let picture = subject(shared, &holdings, parameter(uri, "id").as_deref()).ok();
    // A payload on the stage has a map too, though it has no picture.
    let mapped = match parameter(uri, "id") {
        Some(_) => picture.as_ref().and_then(|picture| picture.arrivals.first().cloned()),
        None => lock(&shared.arrivals).on_stage.clone(),
    };
    let map = mapped.and_then(|it| {
        Some(PacketMap::new(it.map.as_ref()?, &it.marks, number("group"), it.is_whole()))
    });
    let items = lock(&shared.gallery).items.clone();
    let gallery: Vec<_> = items.iter().filter_map(|item| item.describe(&shared.folder)).collect();
    let plots = lock(&shared.history).plots(number("seconds"));
    let stations: Vec<_> =
        lock(&shared.stations).iter().map(|station| station.report(plots.seconds())).collect();
    let find = parameter(uri, "find").unwrap_or_default();
    let is_newest_first = parameter(uri, "order").is_some_and(|order| order == "newest");
    json!({
        "picture": picture.map(|picture| picture.to_json()),
        "map": map,
        "gallery": gallery,
        "plots": plots,
        "stations": stations,
        "holdings": listing::page(&holdings, &find, is_newest_first, number("from")),
    })
}

/// Each `want`, and `psnr`, is as the flag of `cliffless status`.
pub(super) fn request(shared: &ViewState, uri: &Uri) -> Result<String, Refusal> {
    let wrong = |cause: String| (StatusCode::BAD_REQUEST, cause);
    let choices: Result<Vec<Choice>, _> = parameters(uri, "want").map(|it| it.parse()).collect();
    let choices = choices.map_err(wrong)?;
    let psnr = parameter(uri, "psnr").map(|text| parse_psnr(&text)).transpose().map_err(wrong)?;
    let holdings = shared.holdings();
    if choices.is_empty() && holdings.unread > 0 {
        return Err((StatusCode::SERVICE_UNAVAILABLE, "the spool is still being read".to_owned()));
    }
    let request = holdings.request(&choices, psnr).map_err(|error| wrong(error.to_string()))?;
    Ok(request.to_string())
}
