//! The built program, run as users run it. One module an area, in one binary to link only once.

mod coding;
mod installation;
mod keys;
mod planning;
mod slide_show;
pub mod support;
