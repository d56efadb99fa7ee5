//! Warns of frames that are too long for a modem, which drops them and tells nobody.

use std::time::Duration;

use bytes::Bytes;

use crate::format::SharedFormat;

/// KISS escapes lengthen coded data by one part in 128. Advice leaves four times that room.
const ESCAPE_ROOM: usize = 32;

/// The longest frame that one kind of modem takes.
#[derive(Debug)]
pub struct FrameLimit {
    pub(crate) modem: &'static str,
    pub(crate) bytes: usize,
    /// Whether that counts all that is written to the modem, or only what goes on the air.
    pub(crate) counts_encoding: bool,
}

/// Measures the frames themselves, as their escapes depend on what they hold.
pub struct ModemCheck {
    format: SharedFormat,
    /// The limits that no frame has passed yet. Each gets one warning.
    unbroken: Vec<&'static FrameLimit>,
}

impl ModemCheck {
    /// One for the modems that take this format.
    pub fn new(format: &SharedFormat) -> Self {
        Self { format: format.clone(), unbroken: format.modem_limits().iter().collect() }
    }

    /// The warnings that these packets are the first to call for.
    pub fn warnings(&mut self, packets: &[Bytes]) -> Vec<String> {
        let mut warnings = Vec::new();
        self.unbroken.retain(|limit| {
            let warning = packets.iter().find_map(|packet| limit.warning(&self.format, packet));
            let is_unbroken = warning.is_none();
            warnings.extend(warning);
            is_unbroken
        });
        warnings
    }
}

impl FrameLimit {
    fn warning(&self, format: &SharedFormat, packet: &[u8]) -> Option<String> {
        let Self { modem, bytes: limit, counts_encoding } = *self;
        let (length, counted, room) = if counts_encoding {
            let mut encoded = Vec::new();
            format.encode(packet, true, Duration::ZERO, &mut encoded);
            (encoded.len(), "bytes once escaped", limit / ESCAPE_ROOM)
        } else {
            (packet.len() + format.overhead(), "bytes", 0)
        };
        let mut fitting = limit - room - format.overhead();
        if packet.len() <= fitting {
            // This one was full of escapes, and at worst they double it.
            fitting = (limit - room) / 2 - format.overhead();
        }
        (length > limit).then(|| {
            format!(
                "a frame has {length} {counted}, and {modem} drops any over {limit}; \
                 if that is the modem, use --packet-size {fitting} or less"
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::format_of;

    fn warnings(link: &str, packet: Vec<u8>) -> Vec<String> {
        let (mut check, packets) = (ModemCheck::new(&format_of(link)), [packet.into()]);
        [check.warnings(&packets), check.warnings(&packets)].concat()
    }

    #[test]
    fn an_ax25_header_counts_towards_the_limit() {
        assert!(warnings("kiss:a", vec![0; 508]).is_empty());
        assert!(warnings("kiss:a?callsign=N0CALL", vec![0; 492]).is_empty());
        let expected = "a frame has 509 bytes, and an RNode drops any over 508; \
                        if that is the modem, use --packet-size 492 or less";
        assert_eq!(warnings("kiss:a?callsign=N0CALL", vec![0; 493]), [expected]);
    }

    #[test]
    fn escapes_count_for_direwolf() {
        assert_eq!(warnings("kiss:a", vec![0; 2045]).len(), 1);
        assert!(warnings("kiss:a", vec![0; 2046])[1].ends_with("--packet-size 1984 or less"));
        let expected = "a frame has 2403 bytes once escaped, and Direwolf drops any over 2048; \
                        if that is the modem, use --packet-size 992 or less";
        assert_eq!(warnings("kiss:a", vec![0xC0; 1200])[1], expected);
    }
}
