//! Trains one of the codec's built-in models. See `docs/design/training.md`.
//!
//! ```text
//! train counted|learned|restorer STEPS OUT PICTURE.clf...
//! train tiny STEPS OUT PICTURE...
//! train feed cascade|chances SEED PICTURE.clf...
//! ```

mod adam;
mod convolution;
mod corpus;
mod counted;
mod feed;
mod learned;
mod restorer;
mod tiny;
mod truths;

use std::error::Error;
use std::io::BufWriter;

use corpus::Corpus;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let usage = "usage: train counted|learned|restorer|tiny STEPS OUT PICTURE..., \
                 or train feed cascade|chances SEED PICTURE...";
    if let [command, model, seed, pictures @ ..] = &arguments[..]
        && command == "feed"
    {
        let feed = match model.as_str() {
            "cascade" => feed::cascade,
            "chances" => feed::chances,
            _ => return Err(usage.into()),
        };
        let mut out = BufWriter::with_capacity(1 << 20, std::io::stdout().lock());
        return Ok(feed(&mut Corpus::read(pictures, seed.parse()?)?, &mut out)?);
    }
    let [model, steps, out, pictures @ ..] = &arguments[..] else { return Err(usage.into()) };
    let train = match model.as_str() {
        "counted" => counted::train,
        "learned" => learned::train,
        "restorer" => restorer::train,
        "tiny" => return Ok(std::fs::write(out, tiny::train(pictures, steps.parse()?)?)?),
        _ => return Err(usage.into()),
    };
    std::fs::write(out, train(&mut Corpus::read(pictures, 1)?, steps.parse()?))?;
    Ok(())
}
