//! Why a picture cannot be coded or sent.

use core::ffi::CStr;
use core::fmt;

/// Why a call failed. The numbers are the C interface's error codes, and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(i32)]
pub enum Error {
    /// The bytes have no start-of-image marker near their start.
    NotJpeg = -1,
    /// Only baseline JPEG can be read a few blocks at a time.
    NotBaseline = -2,
    /// It is CMYK or RGB.
    JpegColours = -3,
    /// A segment or a Huffman code is impossible, or a table is missing.
    JpegDamaged = -4,
    /// The data ends before the last block.
    JpegCutShort = -5,
    /// A side is 0, or the rows overlap or cannot be addressed.
    PictureSize = -6,
    /// The frame buffer's callback said so.
    Read = -7,
    /// The two readings of the picture differed.
    PictureChanged = -8,
    /// The packet is too small for its headers, or larger than 65,507 bytes.
    PacketSize = -9,
    /// The packets, or the buffer, would hold nothing of use.
    BudgetTooSmall = -10,
    /// The header cannot count so many. The compact one allows 255.
    TooManyPackets = -11,
    /// The profile breaks the format's rules, or comes to too many levels.
    Profile = -12,
    /// What was to be written does not fit.
    BufferTooSmall = -13,
    /// The text is no token.
    Token = -14,
    /// The token's checksum is not that of this picture's bytes.
    OtherPicture = -15,
    /// The stream ends at or before the token's byte.
    NothingToContinue = -16,
    /// The text is no callsign.
    Callsign = -17,
    /// Packets were asked for before the last step.
    NotReady = -18,
    /// A value is out of its range, or two settings do not go together.
    Setting = -19,
}

/// Each error's cause in words. They are C strings, so that the C interface needs no second copy.
const MESSAGES: [(Error, &CStr); 19] = [
    (Error::NotJpeg, c"it is not a JPEG"),
    (
        Error::NotBaseline,
        c"the JPEG is progressive, arithmetic, lossless or deeper than 8 bits, not baseline",
    ),
    (Error::JpegColours, c"the JPEG is neither grey nor YCbCr"),
    (Error::JpegDamaged, c"the JPEG is damaged"),
    (Error::JpegCutShort, c"the JPEG is cut short"),
    (Error::PictureSize, c"the picture's width, height or stride is impossible"),
    (Error::Read, c"the frame buffer could not be read"),
    (Error::PictureChanged, c"the picture changed while it was being coded"),
    (Error::PacketSize, c"the packet size leaves no room for data, or is too large"),
    (Error::BudgetTooSmall, c"the budget is too small to hold any of it"),
    (Error::TooManyPackets, c"the header cannot count so many packets"),
    (Error::Profile, c"the profile is not valid, or has too many levels for these packets"),
    (Error::BufferTooSmall, c"the buffer is too small"),
    (Error::Token, c"a token is ID:BYTE or ID:BYTE:CHECK, as the receiver reports it"),
    (Error::OtherPicture, c"the token is for another picture"),
    (Error::NothingToContinue, c"the receiver has all of this picture already"),
    (Error::Callsign, c"a callsign is up to six letters and digits, then perhaps -0 to -15"),
    (Error::NotReady, c"no picture or payload is ready to send"),
    (Error::Setting, c"a setting is missing, out of range, or at odds with another"),
];

impl Error {
    /// The cause that an error's number stands for, if it is one.
    #[doc(hidden)]
    pub fn message_of(number: i32) -> Option<&'static CStr> {
        MESSAGES.iter().find(|(error, _)| *error as i32 == number).map(|(_, message)| *message)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let message = Self::message_of(*self as i32).and_then(|message| message.to_str().ok());
        f.write_str(message.unwrap_or_default())
    }
}

impl core::error::Error for Error {}
