//! The `cliffless` package for Python, a driver of the core. `cliffless.pyi` has its types.
//!
//! Each function reads its arguments, and then does its work in [`calls::unlocked`], without the
//! interpreter's lock. The comments on what Python sees are its docstrings.

#![cfg(feature = "extension")]

mod calls;
mod channel;
mod coding;
mod delivery;
mod keywords;
mod picture;
mod planning;
mod receiver;
mod sender;
mod settings;

/// Pictures, cubes and files over a lossy one-way link, without the FEC cliff.
///
/// A `Sender` turns an array into packets. A `Receiver` takes whichever of them arrive, in any
/// order, and gives the best picture that they allow. The packets are those of the daemons.
///
///     packets = cliffless.Sender(packet_size=256).picture(array, name="scene", packets=96)
///     receiver = cliffless.Receiver()
///     for packet in cliffless.Channel("binomial:loss=20%").apply(packets):
///         receiver.push(packet)
///     (delivery,) = receiver.flush()
///     delivery.name, delivery.status, delivery.array
///
/// Bad input raises `Error`, `TypeError` or `OSError`. Warnings go to the logger "cliffless".
#[pyo3::pymodule]
mod cliffless {
    #[pymodule_export]
    use crate::calls::Error;
    #[pymodule_export]
    use crate::channel::Channel;
    #[pymodule_export]
    use crate::coding::{decode, encode, psnr};
    #[pymodule_export]
    use crate::delivery::Delivery;
    #[pymodule_export]
    use crate::picture::Picture;
    #[pymodule_export]
    use crate::planning::{Curve, Plan, plan, sim};
    #[pymodule_export]
    use crate::receiver::Receiver;
    #[pymodule_export]
    use crate::sender::Sender;

    #[pymodule_export]
    #[expect(non_upper_case_globals, reason = "Python names it so")]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
