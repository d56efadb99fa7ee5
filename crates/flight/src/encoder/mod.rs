//! From a picture to any part of its `tiny` stream, in bounded steps.
//!
//! The stream is in order of importance, but the picture can only be read in order of place. So the
//! encoder walks over the picture twice. The first walk measures every segment, and the second
//! writes each at the place that this gives it.

mod segments;
mod stripe;

use cliffless_wire::continuation::heading;
use cliffless_wire::object::Content;
use segments::{Segment, Segments};
use stripe::{COLUMNS, Column, StripeCoder};

use crate::tiny::{Header, SEGMENTS, SIDE};
use crate::{Coded, Error, Source, Token};

/// Most of an [`Encoder`]'s memory, about 9 kB. It is apart so that it need never be on the stack.
pub struct Workspace {
    columns: [Column; COLUMNS],
    segments: [Segment; SEGMENTS],
}

impl Workspace {
    /// One that serves any number of pictures, one after another.
    pub const fn new() -> Self {
        Self { columns: [Column::EMPTY; COLUMNS], segments: [Segment::UNUSED; SEGMENTS] }
    }
}

impl Default for Workspace {
    fn default() -> Self {
        Self::new()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Measuring,
    Writing,
    Done,
    Failed(Error),
}

/// How far a walk has got.
#[derive(Clone, Copy, Default)]
struct Place {
    component: usize,
    stripe: usize,
    /// The next column to code. There is none until the source has got to the stripe.
    column: Option<usize>,
}

/// Codes a picture into a caller's buffer. Its own size does not depend on the picture's.
pub struct Encoder<'a, S> {
    source: S,
    header: Header,
    stage: Stage,
    place: Place,
    token: Option<Token>,
    stripe: StripeCoder<'a>,
    segments: Segments<'a>,
}

impl<'a, S: Source> Encoder<'a, S> {
    /// Gets ready to fill `buffer` with the start of the picture's stream.
    ///
    /// The stream is the same however much of it is asked for, but more takes longer.
    pub fn new(source: S, workspace: &'a mut Workspace, buffer: &'a mut [u8]) -> Self {
        Self::continuing(source, None, workspace, buffer)
    }

    /// The same for what follows a receiver's copy, if there is a `token` for one.
    pub fn continuing(
        source: S,
        token: Option<Token>,
        workspace: &'a mut Workspace,
        buffer: &'a mut [u8],
    ) -> Self {
        let (header, Workspace { columns, segments }) = (source.header(), workspace);
        let offset = token.map_or(0, |token| token.offset);
        Self {
            source,
            header,
            stage: Stage::Measuring,
            place: Place::default(),
            token,
            stripe: StripeCoder::new(&header, columns),
            segments: Segments::new(segments, header.length(), offset, buffer, margin_for(token)),
        }
    }

    /// Does a little of the work, and says whether all is done. After an error it repeats that.
    ///
    /// A step codes a column of 8 blocks, or looks through a few kilobytes of a JPEG.
    pub fn step(&mut self) -> Result<bool, Error> {
        if matches!(self.stage, Stage::Measuring | Stage::Writing)
            && let Err(error) = self.advance()
        {
            self.stage = Stage::Failed(error);
        }
        match self.stage {
            Stage::Failed(error) => Err(error),
            stage => Ok(stage == Stage::Done),
        }
    }

    /// The bytes, once the last step is done. Fewer than fill the buffer are the whole stream.
    pub fn coded(&self) -> Result<Coded<'_>, Error> {
        match self.stage {
            Stage::Done => {}
            Stage::Failed(error) => return Err(error),
            Stage::Measuring | Stage::Writing => return Err(Error::NotReady),
        }
        let (content, shortest) = match self.token {
            None => (Content::Picture, self.header.length()),
            token => (Content::Continuation, margin_for(token) + 1),
        };
        Ok(Coded { content, bytes: self.segments.written(), shortest })
    }

    /// Once it is done, where in the stream its header and its segments end, up to the first that
    /// fills the buffer.
    #[doc(hidden)]
    pub fn segment_ends(&self) -> &[usize] {
        self.segments.ends()
    }

    fn advance(&mut self) -> Result<(), Error> {
        let Place { component, stripe, column } = self.place;
        let (columns, all_rows) = self.header.blocks(component);
        let rows = stripe * SIDE..all_rows.min((stripe + 1) * SIDE);
        let Some(column) = column else {
            if self.source.seek(component, stripe)? {
                if stripe == 0 {
                    let steps = self.source.steps();
                    self.stripe.begin(&self.header, component, steps, &mut self.segments)?;
                }
                self.stripe.read(&mut self.source, 0, rows, &self.segments)?;
                self.place.column = Some(0);
            }
            return Ok(());
        };
        let is_last = column + 1 == columns;
        if !is_last {
            self.stripe.read(&mut self.source, column + 1, rows.clone(), &self.segments)?;
        }
        self.stripe.code(column, rows.len(), is_last, &mut self.segments);
        if self.stage == Stage::Measuring {
            self.segments.drop_unwanted();
        }
        if !is_last {
            self.place.column = Some(column + 1);
        } else if rows.end < all_rows {
            self.place = Place { component, stripe: stripe + 1, column: None };
        } else if component + 1 < self.header.components() {
            self.place = Place { component: component + 1, ..Place::default() };
        } else {
            self.end_walk()?;
        }
        Ok(())
    }

    fn end_walk(&mut self) -> Result<(), Error> {
        let header = &self.header.to_bytes()[..self.header.length()];
        if self.stage == Stage::Measuring {
            self.segments.begin_writing(header);
            (self.stage, self.place) = (Stage::Writing, Place::default());
            return Ok(());
        }
        if !self.segments.finish() {
            return Err(Error::PictureChanged);
        }
        if let Some(Token { id, offset, check }) = self.token {
            let (own_check, end) = (self.segments.checksum_before(header), self.segments.end());
            if end < offset || check.is_some_and(|check| check != own_check) {
                return Err(Error::OtherPicture);
            } else if end == offset && self.segments.wanted() == SEGMENTS {
                return Err(Error::NothingToContinue);
            }
            self.segments.fill_margin(&heading(id, own_check, offset));
        }
        self.stage = Stage::Done;
        Ok(())
    }
}

/// The bytes of the buffer that a continuation's heading takes.
fn margin_for(token: Option<Token>) -> usize {
    token.map_or(0, |token| heading(token.id, 0, token.offset).len())
}
