//! The plain demo: each scheme at each loss, through three real daemons on loopback.

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use cliffless_daemon::{CancellationToken, Failure, Share, http};
use cliffless_media::{Raster, ReadOptions};
use serde_json::Value;

use super::Args;
use super::child::Child;
use super::sheet::Sheet;

/// Ordinary FEC is set for one loss. This one gives it about as much parity as ULP's default has.
pub const SCHEMES: [(&str, &str); 3] =
    [("ulp", ""), ("equal", "--expect binomial:loss=35% --doubt 0"), ("none", "")];
pub const LEAST_PACKETS: usize = 48;
/// A larger budget goes in datagrams, and a smaller one in radio frames.
const MOST_FRAME_BYTES: usize = 255 * 256;
const CAPTION: usize = "equal 100%: 00.0 dB".len();

pub fn run(
    args: &Args,
    picture: &Path,
    source: &Raster,
    stop: &CancellationToken,
) -> Result<(), Failure> {
    let bytes = source.bytes_at(args.bpp);
    let size = if bytes > MOST_FRAME_BYTES { 1200 } else { 256 };
    let packets = (bytes / size).max(LEAST_PACKETS);
    let mut out = io::stdout().lock();
    writeln!(
        out,
        "{}: {} x {}, in {packets} packets of {size} bytes",
        picture.display(),
        source.width,
        source.height
    )?;
    writeln!(
        out,
        "ULP plans for an unknown link, and equal for 35% loss. All lose the same packets.\n"
    )?;
    writeln!(out, "{:>6} {:>8} {:>12} {:>12} {:>12}", "loss", "arrived", "ULP", "equal", "none")?;

    let mut sheet = Sheet::new(source, args.losses.len(), SCHEMES.len(), CAPTION);
    for (column, &loss) in args.losses.iter().enumerate() {
        let (mut row, mut arrived) = (String::new(), 0);
        for (place, (scheme, plan)) in SCHEMES.into_iter().enumerate() {
            if stop.is_cancelled() {
                return Ok(());
            }
            let flags =
                format!("--scheme {scheme} {plan} --packets {packets} --packet-size {size}");
            let (copy, passed) = transfer(picture, &flags, packets, loss, args.seed)?;
            let quality = match copy.as_ref().map(|copy| cliffless_media::psnr(source, copy)) {
                Some(psnr) if psnr.is_finite() => format!("{psnr:.1} dB"),
                Some(_) => "exact".into(),
                None => "nothing".into(),
            };
            sheet.place(column, place, copy.as_ref(), &format!("{scheme} {loss}: {quality}"));
            (row, arrived) = (format!("{row} {quality:>12}"), passed);
        }
        writeln!(out, "{:>6} {arrived:>8}{row}", loss.to_string())?;
    }
    let path = args.out.join("contact-sheet.png");
    cliffless_media::write(&sheet.finish(), &path)?;
    Ok(writeln!(out, "\nThe pictures are in {}", path.display())?)
}

/// What the receiver wrote, and how many packets reached it.
fn transfer(
    picture: &Path,
    flags: &str,
    packets: usize,
    loss: Share,
    seed: u64,
) -> Result<(Option<Raster>, u64), Failure> {
    let folder = tempfile::tempdir()?;
    let any_port = "--from udp://127.0.0.1:0";
    let mut receiver =
        Child::start("recv", &format!("{any_port} --out"), Some(folder.path().as_os_str()))?;
    let onward = receiver.address("listening")?;
    let channel = format!("--channel binomial:loss={} --seed {seed}", loss.0);
    let mut proxy =
        Child::start("proxy", &format!("{any_port} --to udp://{onward} {channel} --http 0"), None)?;
    let (link, control) = (proxy.address("listening")?, proxy.address("http")?);
    Child::start("send", &format!("--to udp://{link} {flags} --"), Some(picture.as_os_str()))?
        .wait()?;

    // The last packets may still be in the proxy's socket.
    for _ in 0..200 {
        let counts: Value =
            serde_json::from_slice(&http::request(control.parse()?, "GET", "/stats", "")?.body)?;
        if counts["received"].as_u64() >= Some(packets as u64) {
            break;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    proxy.stop()?;
    let events = receiver.stop()?;
    let last = |kind: &str, field: &str| {
        events.iter().rfind(|event| event["event"] == kind).map(|event| &event[field])
    };
    let path = last("delivered", "path").and_then(Value::as_str);
    let copy = path.map(|path| cliffless_media::read(path, &ReadOptions::default())).transpose()?;
    Ok((copy, last("summary", "packets").and_then(Value::as_u64).unwrap_or(0)))
}
