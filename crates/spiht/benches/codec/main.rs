//! The codec beside OpenJPEG and AVIF, and its time and memory on large pictures and cubes.
//!
//! Name `efforts`, `speed`, `scaling` or `threads` to run only that part. The first two need the
//! real pictures in `$CLIFFLESS_DATA`, and the peers' programs.

mod efforts;
mod ms_ssim;
mod peers;
mod scaling;

use std::error::Error;
use std::path::PathBuf;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn main() -> Outcome {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if let [first, job @ ..] = &arguments[..]
        && first == scaling::CHILD
    {
        return scaling::child(job);
    }
    let wanted = |part: &str| arguments.is_empty() || arguments.iter().any(|word| word == part);
    match std::env::var_os("CLIFFLESS_DATA").map(PathBuf::from) {
        None => println!("CLIFFLESS_DATA is not set, so real pictures are left out."),
        Some(data) => {
            if wanted("efforts") {
                efforts::quality(&data)?;
            }
            if wanted("speed") {
                efforts::speed(&data)?;
            }
        }
    }
    if wanted("scaling") {
        scaling::sizes()?;
    }
    if wanted("threads") {
        scaling::threads()?;
    }
    Ok(())
}
