//! The built program, run as users run it. One module an area, in one binary to link only once.

mod coding;
mod configs;
mod delay;
mod diode;
mod faults;
mod files;
mod formats;
mod golden;
mod ground_stations;
mod installation;
mod keys;
mod links;
mod live_view;
mod microcontroller;
mod mission;
mod modems;
mod operations;
#[cfg(feature = "page")]
mod page;
mod passes;
mod pictures;
mod planning;
mod proxy;
mod radio;
mod slide_show;
mod stages;
mod status;
pub mod support;
mod tunnel;
mod video;
