//! The pictures that clients are reading. All readers of one picture share it, and together they
//! cannot keep more than a fixed amount of memory, however slowly they read.

use std::collections::VecDeque;
use std::io;
use std::pin::Pin;
use std::sync::{Arc, Weak};
use std::task::{Context, Poll};

use cliffless_media::BandChoice;
use cliffless_view::Preview;
use tokio::io::{AsyncRead, ReadBuf};

/// Past this, the readers of the picture that was asked for longest ago are cut off.
const MOST_BYTES: usize = 32 << 20;

/// All that decides a preview's bytes.
#[derive(Clone, PartialEq)]
pub(super) struct PreviewKey {
    pub version: String,
    pub choice: BandChoice,
    pub side: usize,
}

struct SharedPreview {
    key: PreviewKey,
    preview: Arc<Preview>,
}

/// The picture that was last asked for is at the back.
#[derive(Default)]
pub(super) struct Downloads(VecDeque<SharedPreview>);

impl Downloads {
    /// Starts one more reader of a picture that is here.
    pub fn join(&mut self, key: &PreviewKey) -> Option<Download> {
        let at = self.0.iter().position(|shared| shared.key == *key)?;
        let shared = self.0.remove(at)?;
        let download = Download::of(&shared.preview);
        self.0.push_back(shared);
        Some(download)
    }

    /// Starts the first reader of a picture.
    pub fn start(&mut self, key: PreviewKey, preview: Preview) -> Download {
        self.tidy();
        while self.bytes() + preview.png.len() > MOST_BYTES && self.0.pop_front().is_some() {
            let limit = MOST_BYTES >> 20;
            tracing::warn!(
                "cut off slow HTTP clients, whose pictures may take at most {limit} MiB"
            );
        }
        let preview = Arc::new(preview);
        let download = Download::of(&preview);
        self.0.push_back(SharedPreview { key, preview });
        download
    }

    /// Forgets the pictures that nobody is reading.
    pub fn tidy(&mut self) {
        self.0.retain(|shared| Arc::weak_count(&shared.preview) > 0);
    }

    fn bytes(&self) -> usize {
        self.0.iter().map(|shared| shared.preview.png.len()).sum()
    }
}

/// One client's place in a picture. Reading fails if the picture has had to make room.
pub(super) struct Download {
    pub length: usize,
    /// The picture's facts, as JSON.
    pub facts: String,
    preview: Weak<Preview>,
    position: usize,
}

impl Download {
    fn of(preview: &Arc<Preview>) -> Self {
        Self {
            length: preview.png.len(),
            facts: preview.facts.to_string(),
            preview: Arc::downgrade(preview),
            position: 0,
        }
    }
}

impl AsyncRead for Download {
    fn poll_read(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let count = buffer.remaining().min(self.length - self.position);
        if count > 0 {
            let preview = self.preview.upgrade().ok_or(io::ErrorKind::ConnectionAborted)?;
            buffer.put_slice(&preview.png[self.position..][..count]);
            self.position += count;
        }
        Poll::Ready(Ok(()))
    }
}

#[cfg(test)]
mod tests {
    use tokio::io::AsyncReadExt;

    use super::*;

    const SIZE: usize = MOST_BYTES / 4;

    fn key(band: u8) -> PreviewKey {
        PreviewKey { version: "1".into(), choice: BandChoice::One(band.into()), side: 1600 }
    }

    fn ask(downloads: &mut Downloads, band: u8) -> Download {
        let preview = || Preview { png: vec![band; SIZE], facts: band.into() };
        downloads.join(&key(band)).unwrap_or_else(|| downloads.start(key(band), preview()))
    }

    async fn read(mut download: Download) -> io::Result<Vec<u8>> {
        let mut png = Vec::new();
        download.read_to_end(&mut png).await.map(|_| png)
    }

    #[tokio::test]
    async fn readers_share_a_picture_until_the_last_has_gone() {
        let mut downloads = Downloads::default();
        let mut readers: Vec<_> = (0..100).map(|_| ask(&mut downloads, 7)).collect();
        assert_eq!(downloads.bytes(), SIZE);
        readers.truncate(1);
        downloads.tidy();
        assert!(read(readers.remove(0)).await.unwrap() == vec![7; SIZE]);
        downloads.tidy();
        assert_eq!(downloads.bytes(), 0);
    }

    #[tokio::test]
    async fn stalled_readers_make_room_and_are_never_given_a_short_picture() {
        let mut downloads = Downloads::default();
        let readers: Vec<_> = (0..6).map(|band| ask(&mut downloads, band)).collect();
        assert_eq!(downloads.bytes(), MOST_BYTES);
        for (band, reader) in (0..).zip(readers) {
            assert!(read(reader).await.ok() == (band >= 2).then(|| vec![band; SIZE]));
        }
    }
}
