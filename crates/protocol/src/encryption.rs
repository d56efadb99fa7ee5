//! Hides packets with XChaCha20-Poly1305. [`cliffless_wire::envelope::encrypted`] has their layout.
//!
//! A nonce is a sender's random session and its count of packets. So none depends on anything that
//! is stored, and neither a crash nor a second sender with the same key can repeat one.

use chacha20poly1305::{AeadInOut, KeyInit, XChaCha20Poly1305, XNonce};
use cliffless_wire::envelope::encrypted::{self, COUNTER_BYTES, EncryptedFields, SESSION_BYTES};

use crate::wire::{Key, Packet, Reject};

/// The random number that tells one run of a sender from all others.
pub type Session = [u8; SESSION_BYTES];

/// What makes one encrypted packet unlike any other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Nonce {
    /// Its sender's.
    pub session: Session,
    /// How many packets of that session came before it.
    pub counter: u64,
}

impl Nonce {
    /// The session, zeros, and the counter in the last eight bytes.
    fn for_cipher(&self) -> XNonce {
        let mut nonce = XNonce::default();
        let counter_start = nonce.len() - size_of::<u64>();
        nonce[..SESSION_BYTES].copy_from_slice(&self.session);
        nonce[counter_start..].copy_from_slice(&self.counter.to_be_bytes());
        nonce
    }
}

/// The bytes of a counter that do not travel, and are zero.
const UNSENT_BYTES: usize = size_of::<u64>() - COUNTER_BYTES;

/// Encrypts one sender's packets. It cannot be cloned, as that would repeat its nonces.
pub struct Encrypter {
    cipher: XChaCha20Poly1305,
    next: Nonce,
}

impl Encrypter {
    /// The `session` must come from the system's source of randomness, and never from a seed.
    pub fn new(key: &Key, session: Session) -> Self {
        let cipher = XChaCha20Poly1305::new(&key.for_cipher().into());
        Self { cipher, next: Nonce { session, counter: 0 } }
    }

    /// Completes a packet that was sealed [for encryption](crate::wire::Framing::for_encryption).
    ///
    /// # Panics
    /// If it is any other, or after 2^48 packets, which at a million a second take nine years.
    pub fn encrypt(&mut self, packet: &mut [u8]) {
        let nonce = self.next;
        self.next.counter += 1;
        let counter = nonce.counter.to_be_bytes();
        let (unsent, counter) = counter.split_last_chunk().expect("a counter fits 64 bits");
        assert_eq!(unsent, [0; UNSENT_BYTES], "the session has no nonce left");
        encrypted::complete(packet, &nonce.session, counter, |hidden| {
            let tag = self.cipher.encrypt_inout_detached(&nonce.for_cipher(), &[], hidden.into());
            tag.expect("the cipher takes far more than a packet").into()
        });
    }
}

/// Decrypts the packets of any sender that has the key.
#[derive(Clone)]
pub struct Decrypter {
    cipher: XChaCha20Poly1305,
    hidden: Vec<u8>,
}

impl Decrypter {
    /// One for this key.
    pub fn new(key: &Key) -> Self {
        Self { cipher: XChaCha20Poly1305::new(&key.for_cipher().into()), hidden: Vec::new() }
    }

    /// The packet within an encrypted one, if its tag holds.
    pub fn decrypt(&mut self, packet: &Packet<'_>) -> Result<(Packet<'_>, Nonce), Reject> {
        let fields = EncryptedFields::read(packet).ok_or(Reject::WrongKey)?;
        let mut counter = [0; size_of::<u64>()];
        counter[UNSENT_BYTES..].copy_from_slice(&fields.counter);
        let nonce = Nonce { session: fields.session, counter: u64::from_be_bytes(counter) };
        fields.hidden.clone_into(&mut self.hidden);
        let (hidden, tag) = (self.hidden.as_mut_slice().into(), fields.tag.into());
        let proof = self.cipher.decrypt_inout_detached(&nonce.for_cipher(), &[], hidden, &tag);
        proof.map_err(|_| Reject::WrongKey)?;
        Ok((encrypted::read_hidden(&self.hidden, packet.size)?, nonce))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::{Framing, Id, Kind};

    fn encrypted(encrypter: &mut Encrypter) -> Vec<u8> {
        let mut packet = Vec::new();
        Framing::FULL.for_encryption().seal(Kind::File, Id(9), &[b"a secret"], &mut packet);
        assert_eq!(Framing::FULL.open(&packet), Err(Reject::Damaged));
        encrypter.encrypt(&mut packet);
        packet
    }

    #[test]
    fn only_the_key_opens_a_packet_and_each_has_its_own_nonce() {
        let key = Key::from([1; 32]);
        let mut encrypter = Encrypter::new(&key, [5; SESSION_BYTES]);
        for counter in 0..3 {
            let bytes = encrypted(&mut encrypter);
            assert!(!bytes.windows(6).any(|window| window == b"secret"));
            let outer = Framing::keyed(key.clone()).open(&bytes).unwrap();
            let packet = Packet { kind: Kind::File, id: Id(9), body: b"a secret", size: 54 };
            let nonce = Nonce { session: [5; SESSION_BYTES], counter };
            assert_eq!(Decrypter::new(&key).decrypt(&outer), Ok((packet, nonce)));
            assert_eq!(Decrypter::new(&Key::from([2; 32])).decrypt(&outer), Err(Reject::WrongKey));
        }
    }

    #[test]
    fn no_byte_can_be_changed_or_cut_off() {
        let key = Key::from([1; 32]);
        let bytes = encrypted(&mut Encrypter::new(&key, [5; SESSION_BYTES]));
        let (outer, mut decrypter) = (Framing::FULL.open(&bytes).unwrap(), Decrypter::new(&key));
        assert!(decrypter.decrypt(&Packet { id: Id(0), ..outer }).is_err());
        for at in 0..outer.body.len() {
            let mut body = outer.body.to_vec();
            body[at] ^= 1;
            assert!(decrypter.decrypt(&Packet { body: &body, ..outer }).is_err());
            assert!(decrypter.decrypt(&Packet { body: &outer.body[..at], ..outer }).is_err());
        }
    }
}
