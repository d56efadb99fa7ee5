//! `--feedback-to`: carries the receiver's reports to the sender.

use bytes::Bytes;
use cliffless_daemon::Failure;
use cliffless_link::{Link, LinkWriteOptions, Writer};
use tokio::sync::mpsc;

const QUEUE: usize = 16;

pub(crate) struct ReturnPath(mpsc::Sender<Bytes>);

impl ReturnPath {
    pub async fn open(link: &Link) -> Result<Self, Failure> {
        let mut writer = Writer::open(link, &LinkWriteOptions::default()).await?;
        let (reports, mut queue) = mpsc::channel(QUEUE);
        tokio::spawn(async move {
            while let Some(report) = queue.recv().await {
                if let Err(error) = writer.send(&[report]).await {
                    tracing::warn!("cannot send feedback: {error}");
                }
            }
        });
        Ok(Self(reports))
    }

    /// It never waits, as a stalled return path must not hold up reception.
    pub fn send(&self, report: Vec<u8>) {
        if self.0.try_send(report.into()).is_err() {
            tracing::warn!("dropped a report, as --feedback-to is not keeping up");
        }
    }
}
