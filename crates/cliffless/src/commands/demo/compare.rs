//! The plain demo: each way of sending at each loss, through the three real daemons.
//!
//! They are joined by captures, so that a picture is coded once for all its draws of the loss.

use std::ffi::OsString;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use cliffless_daemon::{CancellationToken, Failure, Share};
use cliffless_media::{Format, Raster, ReadOptions, view_jpeg};
use serde_json::Value;

use super::child::Child;
use super::sheet::Sheet;
use super::{Args, jpeg};

/// Ordinary FEC is set for one loss. This one gives it about as much parity as ULP's default has.
pub const EQUAL_PLAN: &str = "--expect binomial:loss=35% --doubt 0";
pub const LEAST_PACKETS: usize = 48;
/// A larger budget goes in datagrams, and a smaller one in radio frames.
const MOST_FRAME_BYTES: usize = 255 * 256;
const CAPTION: usize = "JPEG+FEC 100%: 00.0 dB".len();
/// Each row's name, and what it sends.
const LEGEND: [(&str, &str); 4] = [
    ("ULP", "our codec, with most parity for its first bytes, planned for an unknown link"),
    ("equal", "our codec, under one block code that is set for 35% loss"),
    ("JPEG+FEC", "the best JPEG that fits under that block code"),
    ("JPEG", "the best JPEG that fits with no parity, shown as far as its first lost packet"),
];

/// One way of sending, and the capture of its packets.
struct Contender {
    name: &'static str,
    is_jpeg: bool,
    capture: PathBuf,
}

/// What came of one draw of the loss.
struct Outcome {
    picture: Option<Raster>,
    psnr: f64,
    arrived: u64,
}

impl Outcome {
    fn quality(&self) -> String {
        match self.picture {
            Some(_) if self.psnr.is_finite() => format!("{:.1} dB", self.psnr),
            Some(_) => "exact".into(),
            None => "nothing".into(),
        }
    }
}

/// What every transfer shares.
struct Trial<'a> {
    source: &'a Raster,
    folder: &'a Path,
    packets: usize,
    packet_size: usize,
}

pub fn run(
    args: &Args,
    picture: &Path,
    source: &Raster,
    stop: &CancellationToken,
) -> Result<(), Failure> {
    let bytes = source.bytes_at(args.bpp);
    let packet_size = if bytes > MOST_FRAME_BYTES { 1200 } else { 256 };
    let packets = (bytes / packet_size).max(LEAST_PACKETS);
    let folder = tempfile::tempdir()?;
    let trial = Trial { source, folder: folder.path(), packets, packet_size };
    let (mut out, Raster { width, height, .. }) = (io::stdout().lock(), source);
    let shown = picture.display();
    writeln!(out, "{shown}: {width} x {height}, in {packets} packets of {packet_size} bytes\n")?;

    let contenders = trial.contenders(picture)?;
    let reason = match Format::Jpeg.holds(source) {
        true => "no JPEG of this picture is so small",
        false => "JPEG holds only grey or colour pictures of 8 bits",
    };
    for (name, meaning) in LEGEND {
        if contenders.iter().any(|contender| contender.name == name) {
            writeln!(out, "{name:<9} {meaning}")?;
        } else {
            writeln!(out, "{name:<9} is left out, as {reason}")?;
        }
    }
    writeln!(
        out,
        "\nAll lose the same packets. Each figure is the median of {} draws.\n",
        args.draws
    )?;
    let names: String = contenders.iter().map(|it| format!(" {:>10}", it.name)).collect();
    writeln!(out, "{:>6} {:>8}{names}", "loss", "arrived")?;

    let mut sheet = Sheet::new(source, args.losses.len(), contenders.len(), CAPTION);
    for (column, &loss) in args.losses.iter().enumerate() {
        let (mut row, mut arrived) = (String::new(), None);
        for (place, contender) in contenders.iter().enumerate() {
            if stop.is_cancelled() {
                return Ok(());
            }
            let seeds = (0..args.draws.into()).map(|draw| args.seed.wrapping_add(draw));
            let median = trial.median(contender, loss, seeds)?;
            let caption = format!("{} {loss}: {}", contender.name, median.quality());
            sheet.place(column, place, median.picture.as_ref(), &caption);
            row += &format!(" {:>10}", median.quality());
            arrived.get_or_insert(median.arrived);
        }
        writeln!(out, "{:>6} {:>8}{row}", loss.to_string(), arrived.unwrap_or(0))?;
    }
    let path = args.out.join("contact-sheet.png");
    cliffless_media::write(&sheet.finish(), &path)?;
    Ok(writeln!(out, "\nThe pictures are in {}", path.display())?)
}

impl Trial<'_> {
    fn contenders(&self, picture: &Path) -> Result<Vec<Contender>, Failure> {
        let picture = &["--".into(), picture.into()];
        let equal_flags = format!("--scheme equal {EQUAL_PLAN}");
        let (ulp, _) = self.send("ULP", "", picture)?;
        let (equal, protected_room) = self.send("equal", &equal_flags, picture)?;
        let mut contenders = vec![ulp, equal];
        if Format::Jpeg.holds(self.source) {
            // A payload that is too long shows how many bytes fit with no parity.
            let filler = vec![0; self.packets * self.packet_size];
            let (_, whole_room) = self.send_payload("none", "--scheme none", &filler, 0)?;
            contenders.extend(self.send_jpeg("JPEG+FEC", protected_room, &equal_flags)?);
            contenders.extend(self.send_jpeg("JPEG", whole_room, "--scheme none")?);
        }
        Ok(contenders)
    }

    /// Captures the packets of a file, and tells how many of its bytes they hold.
    fn send(
        &self,
        name: &'static str,
        flags: &str,
        input: &[OsString],
    ) -> Result<(Contender, usize), Failure> {
        let capture = self.folder.join(name);
        let budget = format!("--packets {} --packet-size {}", self.packets, self.packet_size);
        let paths = [&["--to".into(), link(&capture)], input].concat();
        let events = Child::start("send", &format!("{flags} {budget}"), &paths)?.wait()?;
        let bytes = last(&events, "sending", "bytes").and_then(Value::as_u64).unwrap_or(0);
        Ok((Contender { name, is_jpeg: false, capture }, bytes as usize))
    }

    /// Sends a JPEG as a payload whose worth all comes with its last byte.
    fn send_jpeg(
        &self,
        name: &'static str,
        room: usize,
        flags: &str,
    ) -> Result<Option<Contender>, Failure> {
        let Some(bytes) = jpeg::best_within(self.source, room)? else { return Ok(None) };
        let (contender, _) = self.send_payload(name, flags, &bytes, bytes.len() - 1)?;
        Ok(Some(Contender { is_jpeg: true, ..contender }))
    }

    /// The same as [`Self::send`] for bytes of which the first `useless` are worth nothing alone.
    fn send_payload(
        &self,
        name: &'static str,
        flags: &str,
        bytes: &[u8],
        useless: usize,
    ) -> Result<(Contender, usize), Failure> {
        // A name of one letter takes no more of the room than the picture's did.
        let (file, curve) = (self.folder.join("j"), self.folder.join("curve.csv"));
        fs::write(&file, bytes)?;
        fs::write(&curve, format!("bytes,mse\n{useless},5000\n{},50\n", bytes.len()))?;
        self.send(name, flags, &["--curve".into(), curve.into(), file.into()])
    }

    fn median(
        &self,
        contender: &Contender,
        loss: Share,
        seeds: impl Iterator<Item = u64>,
    ) -> Result<Outcome, Failure> {
        let draws = seeds.map(|seed| self.transfer(contender, loss, seed));
        let mut outcomes = draws.collect::<Result<Vec<_>, _>>()?;
        outcomes.sort_by(|a, b| a.psnr.total_cmp(&b.psnr).then(a.arrived.cmp(&b.arrived)));
        Ok(outcomes.swap_remove(outcomes.len() / 2))
    }

    /// Takes a contender's packets through the proxy and the receiver.
    fn transfer(&self, contender: &Contender, loss: Share, seed: u64) -> Result<Outcome, Failure> {
        let (heard, out) = (link(&self.folder.join("heard")), tempfile::tempdir_in(self.folder)?);
        let size = format!("--packet-size {}", self.packet_size);
        let channel = format!("{size} --channel binomial:loss={} --seed {seed}", loss.0);
        let links = ["--from".into(), link(&contender.capture), "--to".into(), heard.clone()];
        Child::start("proxy", &channel, &links)?.wait()?;
        let places = ["--from".into(), heard, "--out".into(), out.path().into()];
        let events = Child::start("recv", &size, &places)?.wait()?;
        let picture = match last(&events, "delivered", "path").and_then(Value::as_str) {
            Some(path) if contender.is_jpeg => view_jpeg(&fs::read(path)?),
            Some(path) => Some(cliffless_media::read(path, &ReadOptions::default())?),
            None => None,
        };
        let psnr = |picture| cliffless_media::psnr(self.source, picture);
        Ok(Outcome {
            psnr: picture.as_ref().map_or(f64::NEG_INFINITY, psnr),
            picture,
            arrived: last(&events, "summary", "packets").and_then(Value::as_u64).unwrap_or(0),
        })
    }
}

fn link(capture: &Path) -> OsString {
    format!("file:{}", capture.display()).into()
}

/// A field of the last event of a kind.
fn last<'a>(events: &'a [Value], kind: &str, field: &str) -> Option<&'a Value> {
    events.iter().rfind(|event| event["event"] == kind).map(|event| &event[field])
}
