//! The WebAssembly module's interface, which `worker.js` calls.
//!
//! Messages lie in buffers that this side owns, so no pointer from outside is ever followed. It is
//! small enough to need no generator of bindings, which every builder would have to install.

#![expect(unsafe_code, reason = "exports have fixed names")]

use std::cell::RefCell;
use std::time::Duration;

use cliffless_view::Refusal;

use crate::{Reply, Session};

thread_local! {
    static SESSION: RefCell<Option<Session>> = const { RefCell::new(None) };
    /// Each is some JSON and then some bytes: first the request, and then its reply.
    static MESSAGE: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

/// Makes room for a request, at [`message_start`].
#[unsafe(no_mangle)]
extern "C" fn prepare(length: usize) {
    MESSAGE.set(vec![0; length]);
}

#[unsafe(no_mangle)]
extern "C" fn message_start() -> *mut u8 {
    MESSAGE.with_borrow_mut(Vec::as_mut_ptr)
}

#[unsafe(no_mangle)]
extern "C" fn message_length() -> usize {
    MESSAGE.with_borrow(Vec::len)
}

/// Answers a request whose JSON has this length, and gives the length of the reply's. The first
/// request has the settings, and each later one a command.
#[unsafe(no_mangle)]
extern "C" fn respond(json_length: usize, seconds: f64, seed: u32) -> usize {
    let request = MESSAGE.take();
    let (json, bytes) = request.split_at(json_length);
    let outcome = SESSION.with_borrow_mut(|session| match session {
        Some(session) => {
            let command = serde_json::from_slice(json).map_err(Refusal::wrong)?;
            session.obey(Duration::from_secs_f64(seconds), command, bytes)
        }
        None => {
            // After a panic, the worker finds its cause in place of a reply.
            std::panic::set_hook(Box::new(|panic| MESSAGE.set(panic.to_string().into())));
            let settings = serde_json::from_slice(json).map_err(Refusal::wrong)?;
            *session = Some(Session::start(&settings, seed.into())?);
            Ok(Reply::of([]))
        }
    });
    let has_work = SESSION.with_borrow(|session| session.as_ref().is_some_and(Session::has_work));
    let reply = Reply { has_work, ..outcome.unwrap_or_else(Reply::from) };
    let json = serde_json::to_vec(&reply).expect("a reply has only plain values");
    let json_length = json.len();
    MESSAGE.set([json, reply.body].concat());
    json_length
}
