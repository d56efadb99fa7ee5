//! The optimisers against brute force and one another, and the files that users give them.

mod files;
mod inner;
mod objects;
mod optimisers;
mod owen;
mod stages;
mod support;

use cliffless_channel::{Arrivals, Channel};
use cliffless_plan::Curve;

fn arrivals(channel: &str, packets: usize, groups: usize) -> Arrivals {
    channel.parse::<Channel>().unwrap().arrivals(packets, groups, 256)
}

/// A power law with a header and the scallops of bit planes, like a wavelet coder's curve.
fn photo_curve(end: usize) -> Curve {
    let mse = |x: f64| 4000.0 * (1.0 + x / 30.0).powf(-0.75) * (1.0 + 0.04 * (7.0 * x.ln()).sin());
    let lengths = (1..=200).map(|i| 12.0 * (end as f64 / 12.0).powf(f64::from(i) / 200.0));
    let points = lengths.map(|x| (x.round() as usize, mse(x - 11.0)));
    Curve::new(points.chain([(0, 4000.0), (11, 4000.0)]).collect(), 255.0)
}
