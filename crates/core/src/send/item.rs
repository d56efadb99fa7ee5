//! What there is to send.

use std::fmt;
use std::io::{self};
use std::path::Path;
use std::sync::Arc;

use cliffless_codec::{Focus, Region};
use cliffless_media::Raster;
use cliffless_plan::Curve;
use cliffless_protocol::refine::Bookmark;

use super::contents::{ContentsKind, ItemContents, LedgerMark, SharedBytes};
use super::report::Submitted;

/// Something to send, and the name under which it travels. Clones share their contents.
///
/// A name is a relative path with `/` between its folders.
#[derive(Clone)]
pub struct Item {
    pub(super) name: String,
    pub(super) contents: Arc<dyn ItemContents>,
    pub(super) is_exact: bool,
    /// Makes it a payload.
    pub(super) curve: Option<Curve>,
    pub(super) bookmark: Option<Bookmark>,
    pub(super) regions: Vec<Region>,
    /// What a request says of it, beyond its bookmark and its regions.
    pub(super) request: Option<ItemRequest>,
}

/// What the ground has said of an item that it wants.
#[derive(Clone, Debug)]
pub(super) struct ItemRequest {
    /// The quality at which to stop.
    pub psnr: Option<f64>,
    /// The changes of focus in its copy.
    pub earlier: Vec<Focus>,
}

impl Item {
    /// Bytes that are to arrive exactly, or not at all.
    pub fn file(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self::from_contents(name, SharedBytes(Arc::new(bytes.into())))
    }

    /// A picture or cube, of which as much arrives as the budget and the channel allow. Its name
    /// has no extension, as the receiver picks the format.
    pub fn picture(name: impl Into<String>, picture: impl Into<Raster>) -> Self {
        Self::from_contents(name, picture.into())
    }

    /// Bytes from an embedded codec of your own, of which any prefix is useful. Each point of
    /// `curve` is the length of a prefix and its mean squared error, and `peak` is the largest
    /// sample value.
    pub fn payload(
        name: impl Into<String>,
        bytes: impl Into<Vec<u8>>,
        curve: impl IntoIterator<Item = (usize, f64)>,
        peak: f64,
    ) -> Self {
        Self::file(name, bytes).with_curve(Curve::new(curve.into_iter().collect(), peak))
    }

    /// Sends only what follows the receiver's copy of this picture or payload, which ends at the
    /// bookmark that the receiver reported.
    #[must_use]
    pub fn continuing(self, bookmark: Bookmark) -> Self {
        Self { bookmark: Some(bookmark), ..self }
    }

    /// Spends most of a picture's bytes on these parts of it, from its bookmark on if it has one.
    #[must_use]
    pub fn favouring(self, regions: impl IntoIterator<Item = Region>) -> Self {
        Self { regions: regions.into_iter().collect(), ..self }
    }

    /// Sends a file's bytes as they are, even if they hold a picture. It does not change an item
    /// from [`Item::picture`], which has no file.
    #[must_use]
    pub fn exact(self) -> Self {
        Self { is_exact: true, ..self }
    }

    /// An item that is kept elsewhere, such as in a file system.
    #[doc(hidden)]
    pub fn from_contents(name: impl Into<String>, contents: impl ItemContents + 'static) -> Self {
        Self {
            name: name.into(),
            contents: Arc::new(contents),
            is_exact: false,
            curve: None,
            bookmark: None,
            regions: Vec::new(),
            request: None,
        }
    }

    /// Makes it a payload.
    #[doc(hidden)]
    #[must_use]
    pub fn with_curve(self, curve: Curve) -> Self {
        Self { curve: Some(curve), ..self }
    }

    /// The name of the picture that it holds. A file's extension is left out.
    pub(super) fn picture_name(&self) -> String {
        if self.contents.kind() == ContentsKind::Picture {
            return self.name.clone();
        }
        let has_extension = |path: &Path, wanted: &[&str]| {
            path.extension()
                .is_some_and(|end| wanted.iter().any(|wanted| end.eq_ignore_ascii_case(wanted)))
        };
        let mut stem = Path::new(&self.name).with_extension("");
        // `NAME.tif.hdr` stands for the picture `NAME.tif`.
        if has_extension(Path::new(&self.name), &["hdr"]) && has_extension(&stem, &["tif", "tiff"])
        {
            stem.set_extension("");
        }
        stem.to_string_lossy().into_owned()
    }

    /// The quality at which the ground wants it to stop.
    pub(super) fn wanted_psnr(&self) -> Option<f64> {
        self.request.as_ref()?.psnr
    }

    /// The marks of all the files that it is made of.
    pub(super) fn ledger_marks(&self) -> io::Result<Vec<LedgerMark>> {
        if let Some(marks) = self.contents.ledger_marks() {
            return marks;
        }
        Ok(vec![LedgerMark::of(&[self.contents.version()?.as_bytes(), self.name.as_bytes()])])
    }

    /// How events speak of it.
    pub(super) fn submitted_as(&self, number: u64) -> Submitted {
        Submitted { number, name: self.name.clone(), path: self.contents.path() }
    }
}

impl fmt::Debug for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Item").field("name", &self.name).finish_non_exhaustive()
    }
}
