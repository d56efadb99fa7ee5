//! Takes packets out of their encryption, and refuses those that lack it where it is required.

use cliffless_protocol::encryption::{Decrypter, Nonce};
use cliffless_protocol::wire::{Found, Kind, Reject};

use super::ReceiveSettings;

#[derive(Clone)]
pub(super) struct Decryption {
    /// There is one whenever there is a key.
    decrypter: Option<Decrypter>,
    is_required: bool,
}

impl Decryption {
    pub fn new(settings: &ReceiveSettings) -> Self {
        Self { decrypter: settings.key.as_ref().map(Decrypter::new), is_required: settings.encrypt }
    }

    /// What was found, in the clear, and its nonce if it was encrypted.
    pub fn open<'a>(&'a mut self, found: Found<'a>) -> (Found<'a>, Option<Nonce>) {
        let refused = |reason| (Found::Refused(reason), None);
        match (found, &mut self.decrypter) {
            (Found::Packet(outer), Some(decrypter)) if outer.kind == Kind::Encrypted => {
                match decrypter.decrypt(&outer) {
                    Ok((packet, nonce)) => (Found::Packet(packet), Some(nonce)),
                    Err(reason) => refused(reason),
                }
            }
            (Found::Packet(outer), None) if outer.kind == Kind::Encrypted => {
                refused(Reject::Encrypted)
            }
            (Found::Packet(_), _) if self.is_required => refused(Reject::Unencrypted),
            _ => (found, None),
        }
    }
}
