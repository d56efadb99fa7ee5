//! What can be wrong with a format or its settings.

/// A link, a rate or one of their parameters is miswritten.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ParseError(pub String);

/// A capture is not in the format that its link names.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum FormatError {
    /// It does not begin as either kind of capture does.
    #[error("not a pcap or pcapng capture")]
    NotPcap,
    /// Its frames are of a kind that we cannot look into.
    #[error("the capture's link type is {0}, not Ethernet, Wi-Fi, PPP, IP, Linux cooked or AX.25")]
    LinkType(u32),
    /// Something else stands where a message's header should.
    #[error("not an AGWPE message; AGWPE is usually on port 8000, and KISS on 8001")]
    NotAgwpe,
}
