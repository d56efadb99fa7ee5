//! The sending end of any link, and its pacing.

use std::io;
use std::time::Duration;

use bytes::Bytes;
use cliffless_capture::ModemCheck;
use tokio::time::Instant;

use crate::address::LinkKind;
use crate::pacing::Pacer;
use crate::reader::TransportReader;
use crate::{Link, LinkError, Rate, Reader, stream, udp};

/// How fast packets leave. A regular file is never paced.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct LinkWriteOptions {
    /// The link's bit rate, such as 9600, 10Mbit or unlimited
    #[arg(long)]
    pub rate: Option<Rate>,

    /// Time that the modem adds to each packet (key-up, preamble, checksum), such as 300ms
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    pub frame_time: Option<Duration>,

    /// The share of the time that the transmitter may be on, such as 10%
    #[arg(long, value_name = "PERCENT", value_parser = parse_duty_cycle, requires = "rate")]
    pub duty_cycle: Option<f64>,

    /// The rate of a live link when `rate` is not given.
    #[arg(skip)]
    pub usual_rate: Option<Rate>,
}

impl LinkWriteOptions {
    /// Sets the rate that a network or modem gets when none was asked for. A pipe sets its own pace.
    pub fn or_rate(self, rate: Rate) -> Self {
        Self { usual_rate: Some(rate), ..self }
    }

    fn pacer(&self, link: &Link) -> Option<Pacer> {
        let rate = self.rate.or(self.usual_rate.filter(|_| link.is_live()));
        let frame_time = self.frame_time.map_or(0.0, |time| time.as_secs_f64());
        let rate = rate.unwrap_or(Rate::UNLIMITED);
        let paced = rate != Rate::UNLIMITED || frame_time > 0.0;
        paced.then(|| Pacer::new(rate, frame_time, self.duty_cycle.unwrap_or(1.0)))
    }
}

fn parse_duty_cycle(text: &str) -> Result<f64, &'static str> {
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let share = number.trim().parse::<f64>().map(|number| number / whole);
    share.ok().filter(|share| (1e-5..=1.0).contains(share)).ok_or("expected 0.001% to 100%")
}

/// Writes packets to a link, at its rate.
pub struct Writer {
    link: Link,
    transport: TransportWriter,
    pacer: Option<Pacer>,
    overhead: usize,
    modem_check: Option<ModemCheck>,
    opened: Instant,
}

enum TransportWriter {
    Udp(Box<udp::UdpWriter>),
    Stream(Box<stream::StreamWriter>),
}

impl Writer {
    /// Opens a link, replacing a file. It does not wait for a TCP server or a pipe's other end.
    pub async fn open(link: &Link, options: &LinkWriteOptions) -> Result<Self, LinkError> {
        let failed = |cause| LinkError::new("send to", link, cause);
        let (transport, overhead, paced) = match &link.kind {
            LinkKind::Udp(address) => {
                let transport = udp::UdpWriter::open(address).await.map_err(failed)?;
                (TransportWriter::Udp(Box::new(transport)), 0, true)
            }
            LinkKind::Stream(carrier, format) => {
                let transport =
                    stream::StreamWriter::open(link, carrier, format).await.map_err(failed)?;
                if link.is_live() && options.rate.is_none() && options.usual_rate.is_some() {
                    tracing::warn!("a modem drops what comes too fast; give its speed with --rate");
                }
                let paced = !transport.is_regular_file();
                (TransportWriter::Stream(Box::new(transport)), format.overhead(), paced)
            }
        };
        let pacer = options.pacer(link).filter(|_| paced);
        let modem_check = match &link.kind {
            LinkKind::Stream(_, format) if link.is_live() => Some(ModemCheck::new(format)),
            _ => None,
        };
        Ok(Self {
            link: link.clone(),
            transport,
            pacer,
            overhead,
            modem_check,
            opened: Instant::now(),
        })
    }

    pub(crate) fn unpaced(link: &Link, transport: udp::UdpWriter) -> Self {
        let transport = TransportWriter::Udp(Box::new(transport));
        Self {
            link: link.clone(),
            transport,
            pacer: None,
            overhead: 0,
            modem_check: None,
            opened: Instant::now(),
        }
    }

    /// Makes UDP packets wait while this host's own network is down, as those for a modem do.
    pub fn wait_for_network(&mut self) {
        if let TransportWriter::Udp(transport) = &mut self.transport {
            transport.insists = true;
        }
    }

    /// What is being written.
    pub fn link(&self) -> &Link {
        &self.link
    }

    /// Sends each packet when it is due. Cancelling it sends some of them, each whole.
    pub async fn send(&mut self, mut packets: &[Bytes]) -> Result<(), LinkError> {
        while !packets.is_empty() {
            packets = &packets[self.send_some(packets).await?..];
        }
        Ok(())
    }

    /// Waits until the first packet is due, sends all that then are, and says how many that was.
    pub async fn send_some(&mut self, packets: &[Bytes]) -> Result<usize, LinkError> {
        let sent = self.send_due(packets).await;
        sent.map_err(|cause| LinkError::new("send to", &self.link, cause))
    }

    async fn send_due(&mut self, packets: &[Bytes]) -> io::Result<usize> {
        // The first is checked now, so that the warning does not wait for a modem that is away.
        self.check_lengths(&packets[..packets.len().min(1)]);
        if let TransportWriter::Stream(transport) = &mut self.transport {
            transport.ready().await?;
        }
        if let Some(pacer) = &mut self.pacer {
            pacer.offer(self.opened.elapsed().as_secs_f64());
        }
        self.wait_until_due().await;
        let now = self.opened.elapsed().as_secs_f64();
        let count = self.pacer.as_mut().map_or(packets.len(), |pacer| {
            packets
                .iter()
                .take_while(|packet| pacer.admit(now, packet.len() + self.overhead))
                .count()
        });
        self.check_lengths(&packets[..count]);
        match &mut self.transport {
            TransportWriter::Udp(transport) => transport.send(&packets[..count]).await?,
            TransportWriter::Stream(transport) => transport.send(&packets[..count]).await?,
        }
        Ok(count)
    }

    fn check_lengths(&mut self, packets: &[Bytes]) {
        for warning in self.modem_check.iter_mut().flat_map(|check| check.warnings(packets)) {
            tracing::warn!("{}: {warning}", self.link);
        }
    }

    /// Waits out the last packet's slot, so that the next program to send keeps the duty cycle too.
    pub async fn wait_until_due(&self) {
        while let Some(pacer) = &self.pacer
            && let left = pacer.due() - self.opened.elapsed().as_secs_f64()
            && left > 0.0
        {
            tokio::time::sleep(Duration::from_secs_f64(left.clamp(1e-6, 3600.0))).await;
        }
    }

    /// Closes the link. It fails if a file cannot be completed, or if no datagram could be sent.
    pub async fn finish(&mut self) -> Result<(), LinkError> {
        let finished = match &mut self.transport {
            TransportWriter::Udp(transport) => transport.finish(),
            TransportWriter::Stream(transport) => transport.finish().await,
        };
        finished.map_err(|cause| LinkError::new("send to", &self.link, cause))
    }

    /// On UDP, a reader of what comes back to the port that we send from.
    pub fn replies(&self) -> Result<Option<Reader>, LinkError> {
        let TransportWriter::Udp(transport) = &self.transport else { return Ok(None) };
        let reader =
            transport.replies().map_err(|cause| LinkError::new("listen to", &self.link, cause))?;
        let transport = TransportReader::Udp(Box::new(reader));
        Ok(Some(Reader { link: self.link.clone(), transport, sampler: None }))
    }
}
