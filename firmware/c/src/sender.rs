//! The sender's state, and the calls that move it on.
//!
//! C keeps the state in place, so its parts can borrow from one another. They are reached through
//! raw pointers, one at a time, and a part is cleared before what it borrows is used again.

use core::ffi::c_char;

use cliffless_flight::{Coded, Encoder, Error, Id, Ids, Jpeg, Packets, Plan, Workspace};

use crate::picture::{CFrame, Picture};
use crate::pointers::{buffer, slice, text};
use crate::settings::CSettings;
use crate::status;

/// All the memory of one sender. Make it static, and never copy or move it.
#[repr(C)]
pub struct Sender {
    /// Private.
    pub words: [u64; 1760],
    /// Private.
    pub pointers: [usize; 512],
}

struct State {
    /// Its own address, which tells a state that is ready from zeros, and from a copy.
    address: *const State,
    plan: Plan,
    ids: Ids,
    id: Id,
    name: &'static str,
    workspace: Workspace,
    /// It borrows `workspace` and the caller's buffer.
    encoder: Option<Encoder<'static, Picture<'static>>>,
    /// They borrow `plan`, and `encoder` or the caller's payload.
    packets: Option<Packets<'static>>,
}

const _: () = assert!(size_of::<State>() <= size_of::<Sender>());
const _: () = assert!(align_of::<State>() <= align_of::<Sender>());

/// # Safety
/// `sender` is NULL, or points to a sender that no other call is using.
unsafe fn state_of(sender: *const Sender) -> Result<*mut State, Error> {
    let state = sender.cast::<State>().cast_mut();
    // SAFETY: the caller promises that it can be read.
    let is_ready = !state.is_null() && unsafe { (*state).address } == state;
    if is_ready { Ok(state) } else { Err(Error::Setting) }
}

/// Ends the last transmission, and gives the next its name and id.
///
/// # Safety
/// As for [`state_of`] and [`text`].
unsafe fn begin(sender: *mut Sender, name: *const c_char) -> Result<*mut State, Error> {
    // SAFETY: the caller promises it, and nothing borrows these parts once the first two are cleared.
    unsafe {
        let state = state_of(sender)?;
        (*state).packets = None;
        (*state).encoder = None;
        (*state).name = text(name, Error::Setting)?;
        (*state).id = (*state).ids.take();
        Ok(state)
    }
}

/// # Safety
/// `state` has just been given by [`begin`]. The rest is as for [`text`] and [`buffer`].
#[inline(always)]
unsafe fn start_coding(
    state: *mut State,
    picture: Picture<'static>,
    token: *const c_char,
    (start, length): (*mut u8, usize),
) -> Result<usize, Error> {
    // SAFETY: the caller promises it. The workspace stays in place, and only this encoder uses it.
    unsafe {
        let token = text(token, Error::Token)?;
        let token = (!token.is_empty()).then(|| token.parse()).transpose()?;
        let buffer = buffer(start, length)?.get_mut(..(*state).plan.capacity());
        let (workspace, buffer) = (&mut (*state).workspace, buffer.ok_or(Error::BufferTooSmall)?);
        (*state).encoder = Some(Encoder::continuing(picture, token, workspace, buffer));
    }
    Ok(0)
}

/// Sets a sender up, and gives 0. It keeps no pointer of `settings`.
///
/// # Safety
/// Each pointer, here and in all other calls, is NULL or points to as much as its comment says. No
/// two calls use one sender at once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cliffless_init(sender: *mut Sender, settings: *const CSettings) -> i32 {
    let state = sender.cast::<State>();
    // SAFETY: the caller promises it. Each part is written before `address` says that it is ready.
    status(|| unsafe {
        let settings = settings.as_ref().filter(|_| !state.is_null()).ok_or(Error::Setting)?;
        (&raw mut (*state).address).write(core::ptr::null());
        (&raw mut (*state).plan).write(settings.plan()?);
        (&raw mut (*state).ids).write(Ids::new(settings.seed, None));
        (&raw mut (*state).id).write(Id(0));
        (&raw mut (*state).name).write("");
        (&raw mut (*state).workspace).write(const { Workspace::new() });
        (&raw mut (*state).encoder).write(None);
        (&raw mut (*state).packets).write(None);
        (*state).address = state;
        Ok(0)
    })
}

/// The bytes of buffer that a picture needs, which is less than the packets take together.
///
/// # Safety
/// As for `cliffless_init`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cliffless_capacity(sender: *const Sender) -> i32 {
    // SAFETY: the caller promises it.
    status(|| unsafe { Ok((*state_of(sender)?).plan.capacity()) })
}

/// Starts on a baseline JPEG, under the next id, and gives 0. The last picture's packets are over.
///
/// `name` is UTF-8 with no extension, or NULL. `token` is the `continue` value that the receiver
/// reported for this picture, or NULL to send it from its start. `buffer` has at least
/// `cliffless_capacity` bytes.
///
/// # Safety
/// The JPEG must not change until the last step, nor `name` and `buffer` until the last packet.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cliffless_start_jpeg(
    sender: *mut Sender,
    name: *const c_char,
    jpeg: *const u8,
    jpeg_length: usize,
    token: *const c_char,
    buffer: *mut u8,
    buffer_length: usize,
) -> i32 {
    // SAFETY: the caller promises it.
    status(|| unsafe {
        let state = begin(sender, name)?;
        let picture = Picture::Jpeg(Jpeg::new(slice(jpeg, jpeg_length)?)?);
        start_coding(state, picture, token, (buffer, buffer_length))
    })
}

/// The same for a frame buffer.
///
/// # Safety
/// Its pixels must not change until the last step, nor `name` and `buffer` until the last packet.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cliffless_start_frame(
    sender: *mut Sender,
    name: *const c_char,
    frame: *const CFrame,
    token: *const c_char,
    buffer: *mut u8,
    buffer_length: usize,
) -> i32 {
    // SAFETY: the caller promises it.
    status(|| unsafe {
        let state = begin(sender, name)?;
        let picture = Picture::Frame(frame.as_ref().ok_or(Error::Setting)?.to_frame()?);
        start_coding(state, picture, token, (buffer, buffer_length))
    })
}

/// Protects bytes of your own, the most important first, under the next id. They need no steps.
/// It gives how many of them fit the packets.
///
/// # Safety
/// `name` and `bytes` must not change until the last packet.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cliffless_start_payload(
    sender: *mut Sender,
    name: *const c_char,
    bytes: *const u8,
    length: usize,
) -> i32 {
    // SAFETY: the caller promises it, and the plan stays in place.
    status(|| unsafe {
        let (state, coded) = (begin(sender, name)?, Coded::payload(slice(bytes, length)?));
        let packets = (*state).plan.packets((*state).id, (*state).name, coded)?;
        Ok((*state).packets.insert(packets).bytes_sent())
    })
}

/// Does a little of the coding. It gives 1 while there is more, and 0 once packets can be made.
///
/// # Safety
/// As for `cliffless_init`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cliffless_step(sender: *mut Sender) -> i32 {
    // SAFETY: the caller promises it. The encoder is not changed once packets borrow from it.
    status(|| unsafe {
        let state = state_of(sender)?;
        if (*state).packets.is_none() {
            let encoder = (*state).encoder.as_mut().ok_or(Error::NotReady)?;
            if !encoder.step()? {
                return Ok(1);
            }
            let packets = (*state).plan.packets((*state).id, (*state).name, encoder.coded()?)?;
            (*state).packets = Some(packets);
        }
        Ok(0)
    })
}

/// Makes any packet of the present picture or payload, and gives its length.
///
/// They are numbered from 0. Those past the budget are repair, and after 255 for each group of the
/// budget they repeat.
///
/// # Safety
/// `out` overlaps neither the picture's buffer nor the payload.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cliffless_packet(
    sender: *const Sender,
    number: u32,
    out: *mut u8,
    out_length: usize,
) -> i32 {
    // SAFETY: the caller promises it.
    status(|| unsafe {
        let packets = (*state_of(sender)?).packets.as_ref().ok_or(Error::NotReady)?;
        Ok(packets.write(number, buffer(out, out_length)?)?.len())
    })
}

/// The id of the present transmission, or 0 before the first. With the full header, the receiver
/// shows it in hexadecimal, and the picture's token begins with it.
///
/// # Safety
/// As for `cliffless_init`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cliffless_id(sender: *const Sender) -> u32 {
    // SAFETY: the caller promises it.
    unsafe { state_of(sender).map_or(0, |state| (*state).id.0) }
}
