//! Packets through a channel, under an inner code or bare.

use cliffless_channel::{Arrivals, Channel, Emulator, Fate};
use cliffless_core::source::InnerOptions;
use cliffless_fec::rcpc::Decoder;
use cliffless_plan::inner::{CodedChannel, Decisions};
use cliffless_protocol::inner::{Choice, DEFAULT_LIST, InnerCode, antipodal, condition};

/// How one transmission's sealed packets go on the link.
#[derive(Clone, Debug)]
pub enum Air {
    /// As they are.
    Bare {
        /// The size of each.
        packet_size: usize,
    },
    /// Each in a frame of an inner code, which is decoded from these decisions.
    Coded(Box<InnerCode>, Decisions),
}

impl Air {
    /// Packets of `packet_size` bytes on the link, under the code that a planner chose, if any.
    pub fn new(packet_size: usize, inner: Option<InnerOptions>, code: Option<InnerCode>) -> Self {
        match code.zip(inner) {
            Some((code, inner)) => Self::Coded(code.into(), inner.decisions),
            None => Self::Bare { packet_size },
        }
    }

    /// The inner code, if there is one.
    pub fn layout(&self) -> Option<&InnerCode> {
        match self {
            Self::Bare { .. } => None,
            Self::Coded(layout, _) => Some(layout),
        }
    }

    /// The flags that fix this very code.
    pub fn inner(&self) -> Option<InnerOptions> {
        let Self::Coded(layout, decisions) = self else { return None };
        Some(InnerOptions { choice: Choice::Fixed(layout.code()), decisions: *decisions })
    }

    /// The size of the sealed packets.
    pub fn packet_size(&self) -> usize {
        match self {
            Self::Bare { packet_size } => *packet_size,
            Self::Coded(layout, _) => layout.packet_size(),
        }
    }

    /// A scheme's name, with the code if there is one.
    pub fn label(&self, scheme: &str) -> String {
        self.layout().map_or(scheme.into(), |layout| format!("{scheme}, {}", layout.code()))
    }

    /// How many packets the weakest of some groups gets through a channel.
    pub fn arrivals(&self, channel: &Channel, packets: usize, groups: usize) -> Arrivals {
        match self {
            Self::Bare { packet_size } => channel.arrivals(packets, groups, *packet_size),
            Self::Coded(layout, decisions) => {
                CodedChannel::new(channel.clone(), *decisions).arrivals(layout, packets, groups)
            }
        }
    }

    /// Which of the packets arrive. A wrong one that passed its checks would count as lost.
    pub fn carry<'a>(
        &self,
        link: &mut Emulator,
        packets: impl Iterator<Item = &'a Vec<u8>>,
    ) -> Vec<bool> {
        let Self::Coded(layout, decisions) = self else {
            return packets.map(|packet| link.passes(packet.len())).collect();
        };
        let (mut decoder, mut heard, mut symbols) = (Decoder::default(), Vec::new(), Vec::new());
        let arrives = |packet: &Vec<u8>| {
            let mut frame = layout.wrap(packet);
            heard.clear();
            let fate = match decisions {
                Decisions::Soft => link.soften(&frame, &mut heard),
                Decisions::Hard => link.damage(&mut frame),
            };
            if !matches!(fate, Fate::Damaged { .. }) {
                return fate == Fate::Intact;
            }
            if *decisions == Decisions::Hard {
                heard.extend(antipodal(&frame));
            }
            condition(&heard[layout.sync_bits()..], &mut symbols);
            layout
                .decode(&mut decoder, &symbols, DEFAULT_LIST)
                .is_some_and(|(found, _)| found == *packet)
        };
        packets.map(arrives).collect()
    }
}
