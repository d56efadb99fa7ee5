//! A serial port, 8N1.

use std::io;
use std::sync::Arc;

use cliffless_capture::LinkParameters;
use tokio::io::AsyncWriteExt;
use tokio_serial::{FlowControl, SerialStream};

use super::{ByteReader, Carrier, CarrierListing, Connection, Device, Pending};
use crate::{ParseError, system};

pub(super) const LISTING: CarrierListing =
    CarrierListing { name: "serial", forms: "serial://DEVICE?baud=N", parse };

#[derive(Debug)]
struct Serial {
    path: String,
    baud: u32,
    rts_cts: bool,
}

fn parse(device: &str, parameters: &mut LinkParameters) -> Result<Carrier, ParseError> {
    let path = match device.strip_prefix("//").unwrap_or(device) {
        "" => return Err(ParseError("the serial device is missing".into())),
        device => system::serial_path(device),
    };
    let baud = parameters.number("baud", 50..=12_000_000)?.unwrap_or(9600);
    let rts_cts = match parameters.text("flow") {
        None | Some("none") => false,
        Some("rtscts") => true,
        Some(_) => return Err(ParseError("flow is none or rtscts".into())),
    };
    Ok(Carrier::Device(Arc::new(Serial { path, baud, rts_cts })))
}

impl Serial {
    fn open(&self) -> io::Result<SerialStream> {
        let flow = if self.rts_cts { FlowControl::Hardware } else { FlowControl::None };
        system::open_serial(tokio_serial::new(&self.path, self.baud).flow_control(flow))
    }
}

impl Device for Serial {
    fn waits_for_peer(&self) -> Pending<'_, bool> {
        Box::pin(async { Ok(false) })
    }

    fn open_input(&self, greeting: Vec<u8>) -> Pending<'_, ByteReader> {
        Box::pin(async move {
            let mut port = self.open()?;
            port.write_all(&greeting).await?;
            Ok(Box::new(port) as ByteReader)
        })
    }

    fn open_output(&self) -> Pending<'_, Connection> {
        Box::pin(async { self.open().map(system::serial_writer).map(Connection::new) })
    }
}
