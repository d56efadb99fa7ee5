//! How much harm the loss of a part of a stream would do.

/// What a part of a stream is worth, most important first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Importance {
    /// Tables, clock references, parameter sets and audio.
    Essential,
    /// Part of a video frame at which a decoder can start.
    KeyFrame,
    /// Part of a frame that later ones are predicted from, and whatever is not understood.
    Ordinary,
    /// Part of a frame in an upper temporal layer, which the base layer does without.
    UpperLayer,
    /// Part of a frame that no other is predicted from.
    Disposable,
}
