//! A link's settings and profiles, as C has them.

use cliffless_flight::{Error, Framing, Key, Level, Plan, Profile, Settings, profiles};

use crate::pointers::slice;

/// How many levels of protection there are, and how strong. `cliffless train --save NAME.h` writes one.
#[repr(C)]
pub struct CProfile {
    /// The size of the group that the levels were planned for. They are scaled to any other.
    pub packets: usize,
    /// The strongest first.
    pub levels: *const Level,
    /// How many they are.
    pub level_count: usize,
}

// SAFETY: it is only ever read.
unsafe impl Sync for CProfile {}

impl CProfile {
    const fn of(profile: Profile<'static>) -> Self {
        let Profile { packets, levels } = profile;
        Self { packets, levels: levels.as_ptr(), level_count: levels.len() }
    }
}

/// For a loss that is not known, with a mean of 5%. It is `--profile mild`.
#[unsafe(no_mangle)]
pub static CLIFFLESS_PROFILE_MILD: CProfile = CProfile::of(profiles::MILD);
/// The same for 15%: `--profile general`.
#[unsafe(no_mangle)]
pub static CLIFFLESS_PROFILE_GENERAL: CProfile = CProfile::of(profiles::GENERAL);
/// The same for 30%: `--profile harsh`.
#[unsafe(no_mangle)]
pub static CLIFFLESS_PROFILE_HARSH: CProfile = CProfile::of(profiles::HARSH);

/// The shape of every transmission. Each field is a flag of `cliffless send`, and all but the
/// first two may be left zero.
#[repr(C)]
pub struct CSettings {
    /// `--packet-size`: a packet's bytes, without any AX.25 or KISS around it.
    pub packet_size: usize,
    /// `--packets`: the budget of each picture, with headers and parity.
    pub packets: usize,
    /// `--profile`. NULL is the general one.
    pub profile: *const CProfile,
    /// `--key-file`: the 32 bytes that sign each packet, or NULL. It needs the full header.
    pub key: *const u8,
    /// `--seed`, from which the ids come. A receiver takes packets with one id for one picture, so
    /// it must differ at each start: use a random number, the time or a count of boots.
    pub seed: u64,
    /// `--header compact`.
    pub compact_header: bool,
    /// `--repair`: whether packets will follow the budget. It matters only past 255 packets.
    pub will_repair: bool,
}

impl CSettings {
    /// # Safety
    /// Its pointers are NULL or as their comments say.
    pub(crate) unsafe fn plan(&self) -> Result<Plan, Error> {
        let mut settings = Settings::new(self.packet_size, self.packets);
        settings.will_repair = self.will_repair;
        // SAFETY: the caller promises it.
        let (profile, key) =
            unsafe { (self.profile.as_ref(), self.key.cast::<[u8; 32]>().as_ref()) };
        if let Some(&CProfile { packets, levels, level_count }) = profile {
            // SAFETY: the caller promises it.
            settings.profile = Profile { packets, levels: unsafe { slice(levels, level_count) }? };
        }
        settings.framing = match (self.compact_header, key) {
            (false, None) => Framing::FULL,
            (false, Some(&key)) => Framing::keyed(Key::from(key)),
            (true, None) => Framing::COMPACT,
            (true, Some(_)) => return Err(Error::Setting),
        };
        Plan::new(&settings)
    }
}
