//! One scheme's link: a proxy and a receiver that stay up, and a sender for each round.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::mpsc::Receiver;
use std::time::Duration;

use cliffless_daemon::{Failure, Share, http};
use cliffless_media::{Raster, ReadOptions};
use serde_json::Value;

use crate::commands::demo::child::Child;

/// How long the receiver waits for more of a picture.
const QUIET: Duration = Duration::from_millis(250);
/// How long we wait for its first word on one.
const PATIENCE: Duration = Duration::from_secs(20);
const FILES_KEPT: usize = 12;

pub struct DemoLane {
    /// The sender's flags that stay the same.
    flags: String,
    /// The receiver's own live view.
    pub page: String,
    control: SocketAddr,
    events: Receiver<Value>,
    /// Oldest first.
    files: VecDeque<PathBuf>,
    _daemons: [Child; 2],
}

impl DemoLane {
    pub fn start((scheme, plan): (&str, &str), folder: &Path, seed: u64) -> Result<Self, Failure> {
        let ports = "--from udp://127.0.0.1:0 --http 0";
        let flags = format!("{ports} --quiet {}ms --out", QUIET.as_millis());
        let mut receiver = Child::start("recv", &flags, &[folder.join(scheme).into()])?;
        let (onward, page) = (receiver.address("listening")?, receiver.address("http")?);
        let flags = format!("{ports} --to udp://{onward} --channel binomial:loss=0 --seed {seed}");
        let mut proxy = Child::start("proxy", &flags, &[])?;
        let (entrance, control) = (proxy.address("listening")?, proxy.address("http")?.parse()?);
        let events = receiver.follow();
        Ok(Self {
            flags: format!("--to udp://{entrance} --scheme {scheme} {plan}"),
            page,
            control,
            events,
            files: VecDeque::new(),
            _daemons: [proxy, receiver],
        })
    }

    fn ask_proxy(&self, method: &str, path: &str, body: &str) -> Result<Value, Failure> {
        let reply = http::request(self.control, method, path, body)?;
        let answer: Value = serde_json::from_slice(&reply.body)?;
        if reply.status == 200 { Ok(answer) } else { Err(Failure::new(&answer["error"])) }
    }

    fn passed(&self) -> Result<u64, Failure> {
        Ok(self.ask_proxy("GET", "/stats", "")?["passed"].as_u64().unwrap_or(0))
    }

    /// Sends the picture once, and gives what the receiver made of it and how many packets reached it.
    pub fn round(
        &mut self,
        picture: &Path,
        flags: &str,
        loss: Share,
    ) -> Result<(Option<Raster>, u64), Failure> {
        self.ask_proxy("POST", "/settings", &format!("loss={loss}"))?;
        let before = self.passed()?;
        let flags = format!("{} {flags} --", self.flags);
        let said = Child::start("send", &flags, &[picture.into()])?.wait()?;
        let id = said
            .iter()
            .find_map(|event| event.get("id"))
            .ok_or_else(|| Failure::new("nothing was sent"))?;

        let (mut path, mut wait) = (None, if self.passed()? > before { PATIENCE } else { QUIET });
        while let Ok(event) = self.events.recv_timeout(wait) {
            let file = event["path"].as_str().map(PathBuf::from);
            self.files.extend(file.clone().filter(|file| !self.files.contains(file)));
            if event["id"] == *id {
                path = file.or(path);
                // A gap in a lossy run can pass for its end, and then a better picture follows.
                let is_last =
                    event["reason"] == "complete" || event["packets"] == self.passed()? - before;
                wait = if is_last { Duration::ZERO } else { QUIET * 4 };
            }
        }
        let copy =
            path.map(|path| cliffless_media::read(path, &ReadOptions::default())).transpose()?;
        let surplus = self.files.len().saturating_sub(FILES_KEPT);
        // The receiver has removed some itself, on learning their names.
        self.files.drain(..surplus).for_each(|old| drop(std::fs::remove_file(old)));
        Ok((copy, self.passed()? - before))
    }
}
