//! Gilbert's bursts: a good state that loses nothing, and a bad one that loses everything.

use std::sync::Arc;

use super::SharedModel;
use crate::markov::Markov;
use crate::notation::{ChannelParameters, Parsed, refuse};

pub(super) fn parse(text: &str) -> Parsed<SharedModel> {
    let parameters = ChannelParameters::new(text, &["loss", "burst"])?;
    let loss = parameters.share("loss")?;
    let burst = parameters.number("burst", 1.0, 1e9)?;
    // At least one packet arrives between two bursts.
    let most = burst / (burst + 1.0);
    if loss > most + 1e-12 {
        return refuse(format!("bursts of {burst} can lose at most {:.1}%", 100.0 * most));
    }
    let recover = 1.0 / burst;
    let fail = (recover * loss / (1.0 - loss)).min(1.0);
    Ok(Arc::new(Markov::new([[1.0 - fail, fail], [recover, 1.0 - recover]], [0.0, 1.0])))
}
