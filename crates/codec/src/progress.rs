//! Tells a caller how far the work has got.

use std::fmt;
use std::sync::Arc;

/// A hook that hears what share of the work is done, from 0 to 1.
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<dyn Fn(f64) + Send + Sync>>);

impl Progress {
    /// Calls `hook` with each report. The default reports to nobody.
    pub fn new(hook: impl Fn(f64) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(hook)))
    }

    pub(crate) fn report(&self, share: f64) {
        if let Some(hook) = &self.0 {
            hook(share.clamp(0.0, 1.0));
        }
    }

    /// A hook for one stage, which spans `from` to `to` of the whole.
    pub(crate) fn stage(&self, from: f64, to: f64) -> Self {
        let whole = self.clone();
        Self::new(move |share| whole.report(from + share * (to - from)))
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}
