//! Counts what the kernel dropped because our own socket's buffer was full.

use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::time::{Duration, Instant};

use tokio::net::UdpSocket;

/// Reading the kernel's table is too slow to do for every batch.
const FRESH_FOR: Duration = Duration::from_millis(100);

/// The kernel counts a coalesced batch as one drop, so drops are scaled by the mean size of the
/// batches that were read meanwhile. The count is exact when nothing is coalesced.
pub struct Drops {
    table: &'static str,
    inode: Option<String>,
    looked: Option<Instant>,
    kernel_count: u32,
    batches: u64,
    datagrams: u64,
    total: u64,
}

impl Drops {
    pub fn new(socket: &UdpSocket) -> Self {
        let ipv4 = socket.local_addr().is_ok_and(|address| address.is_ipv4());
        let metadata = std::fs::metadata(format!("/proc/self/fd/{}", socket.as_raw_fd()));
        Self {
            table: if ipv4 { "/proc/self/net/udp" } else { "/proc/self/net/udp6" },
            inode: metadata.ok().map(|metadata| metadata.ino().to_string()),
            looked: None,
            kernel_count: 0,
            batches: 0,
            datagrams: 0,
            total: 0,
        }
    }

    pub fn note_read(&mut self, batches: usize, datagrams: usize) {
        self.batches += batches as u64;
        self.datagrams += datagrams as u64;
    }

    pub fn total(&mut self) -> u64 {
        if self.batches > 0 && self.looked.is_none_or(|looked| looked.elapsed() > FRESH_FOR) {
            let count = self.read_table().unwrap_or(self.kernel_count);
            let fresh = u64::from(count.wrapping_sub(self.kernel_count));
            self.total += fresh.saturating_mul(self.datagrams) / self.batches;
            (self.kernel_count, self.batches, self.datagrams) = (count, 0, 0);
            self.looked = Some(Instant::now());
        }
        self.total
    }

    fn read_table(&self) -> Option<u32> {
        let inode = self.inode.as_deref()?;
        let table = std::fs::read_to_string(self.table).ok()?;
        let row = table.lines().find(|row| row.split_whitespace().nth(9) == Some(inode))?;
        row.split_whitespace().last()?.parse().ok()
    }
}
