//! The receiver, which is started again when it crashes.

use std::sync::Arc;
use std::time::Duration;

use cliffless_core::receive::{
    ReceiveEvent, ReceiveJob, ReceiveJobKind, ReceiveJobResult, ReceiveSettings, Receiver,
};
use rand::Rng;

use crate::Random;
use crate::disk::Disk;
use crate::folder::Folder;
use crate::jobs::Workers;

pub struct Ground {
    pub disk: Disk,
    pub folder: Arc<Folder>,
    pub receiver: Receiver,
    settings: ReceiveSettings,
    workers: Workers<ReceiveJob, (ReceiveJobKind, ReceiveJobResult)>,
    /// The jobs for a file's blocks whose results are not back.
    pub repairs_out: usize,
}

impl Ground {
    pub fn new(
        settings: ReceiveSettings,
        has_spool: bool,
        has_late_jobs: bool,
        random: &mut Random,
    ) -> Self {
        let disk = Disk::new(has_spool);
        let folder = Arc::new(Folder::new(disk.clone()));
        let receiver = Receiver::new(
            settings.clone(),
            random.random(),
            Arc::new(disk.clone()),
            folder.clone(),
        );
        let workers = Workers::new(|job: ReceiveJob| (job.kind(), job.run()), has_late_jobs);
        Self { disk, folder, receiver: receiver.unwrap(), settings, workers, repairs_out: 0 }
    }

    /// The next event that is not a job. A dead receiver has none.
    pub fn poll(&mut self, now: Duration, random: &mut Random) -> Option<ReceiveEvent> {
        loop {
            let event = self.receiver.poll_event();
            if self.disk.state().is_dead {
                return None;
            }
            match event {
                Some(ReceiveEvent::Work(job)) => {
                    self.repairs_out += usize::from(job.kind() == ReceiveJobKind::Repair);
                    self.workers.start(now, job, random);
                }
                Some(event) => return Some(event),
                None => {
                    let (kind, result) = self.workers.poll(now, random)?;
                    self.repairs_out -= usize::from(kind == ReceiveJobKind::Repair);
                    self.receiver.handle_result(result);
                }
            }
        }
    }

    pub fn restart(&mut self, random: &mut Random) {
        self.disk.reboot();
        self.workers.clear();
        self.repairs_out = 0;
        let (settings, disk) = (self.settings.clone(), Arc::new(self.disk.clone()));
        self.receiver =
            Receiver::new(settings, random.random(), disk, self.folder.clone()).unwrap();
    }
}
