//! A picture as the encoder reads it: DCT coefficients, one block at a time.

use crate::Error;
use crate::tiny::{Coefficients, Header, StepTable};

/// A [`Jpeg`](crate::Jpeg) or a [`Frame`](crate::Frame).
///
/// The encoder reads one component after another, stripe by stripe from the top, and each stripe
/// column by column from the left. Then it reads them all again.
pub trait Source {
    /// The picture's size and sampling.
    #[doc(hidden)]
    fn header(&self) -> Header;

    /// Does a bounded part of the work of getting to a stripe, and says whether it is there.
    #[doc(hidden)]
    fn seek(&mut self, component: usize, stripe: usize) -> Result<bool, Error>;

    /// What the coefficients of the component that was last sought are multiples of.
    #[doc(hidden)]
    fn steps(&self) -> StepTable;

    /// A block of the stripe that was last sought. `row` counts blocks from the picture's top.
    #[doc(hidden)]
    fn read(&mut self, column: usize, row: usize, block: &mut Coefficients) -> Result<(), Error>;
}
