//! The built program, run as users run it. One module an area, in one binary to link only once.

mod coding;
mod files;
mod installation;
mod keys;
mod live_view;
mod passes;
mod pictures;
mod planning;
mod radio;
mod slide_show;
pub mod support;
mod video;
