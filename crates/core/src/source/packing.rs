//! Packs a picture into independent packets, under the inner code that suits it.

use cliffless_codec::trees::{Estimates, Forest};
use cliffless_media::Raster;
use cliffless_plan::independent::{Concealment, Selection};
use cliffless_protocol::inner::{Choice, InnerCode};

use super::independent::{Candidate, room};
use super::planner::InnerSearch;
use super::{Planner, SourceError};

/// A picture in packets that each decode alone.
pub struct Packing {
    /// The body of each packet. A tiny picture may have fewer than were asked for.
    pub bodies: Vec<Vec<u8>>,
    /// The inner code that the bodies leave room for.
    pub code: Option<InnerCode>,
    /// What the search for that code found, if there was one.
    pub selection: Option<Selection>,
}

/// The mean squared errors of a [`Packing`].
pub struct PackingErrors {
    /// When every packet arrives.
    pub whole: f64,
    /// As [`Concealment::errors`].
    pub concealed: [(f64, f64); 4],
    /// The picture's largest sample value.
    pub peak: f64,
}

impl PackingErrors {
    /// What gives the error at any loss.
    pub fn concealment(&self) -> Concealment<'_> {
        Concealment { errors: &self.concealed, peak: self.peak }
    }
}

impl Planner {
    /// Packs a picture, with its name, into this many packets.
    pub fn pack(
        &mut self,
        name: &str,
        raster: &Raster,
        packets: usize,
    ) -> Result<Packing, SourceError> {
        let most_room = self.room(self.weakest_code()?.as_ref());
        let forest = Forest::new(raster, packets, most_room, name.as_bytes())?;
        // Measuring takes several decodings, and only a search needs it.
        let searches = self.inner.as_ref().is_some_and(|inner| inner.choice == Choice::Auto);
        let estimates = searches.then(|| forest.estimates(raster, most_room)).transpose()?;
        self.pack_forest(&forest, estimates.as_ref(), raster.peak(), packets)
    }

    /// As [`Self::pack`], and measures the errors to expect.
    pub fn pack_and_measure(
        &mut self,
        name: &str,
        raster: &Raster,
        packets: usize,
    ) -> Result<(Packing, PackingErrors), SourceError> {
        let most_room = self.room(self.weakest_code()?.as_ref());
        let forest = Forest::new(raster, packets, most_room, name.as_bytes())?;
        let (estimates, peak) = (forest.estimates(raster, most_room)?, raster.peak());
        let packing = self.pack_forest(&forest, Some(&estimates), peak, packets)?;
        let whole = estimates.whole(self.room(packing.code.as_ref()))?;
        Ok((packing, PackingErrors { whole, concealed: estimates.concealed, peak }))
    }

    /// The bytes that a packet has for trees, under an inner code or none.
    pub fn room(&self, code: Option<&InnerCode>) -> usize {
        let packet_size = code.map_or(self.protection.packet_size, InnerCode::packet_size);
        room(&self.protection.framing, packet_size)
    }

    fn pack_forest(
        &mut self,
        forest: &Forest,
        estimates: Option<&Estimates<'_>>,
        peak: f64,
        packets: usize,
    ) -> Result<Packing, SourceError> {
        let (framing, floor) = (&self.protection.framing, self.protection.floor);
        let selection = match (&mut self.inner, estimates) {
            (Some(InnerSearch { choice: Choice::Auto, expected }), Some(estimates)) => {
                let codes = Choice::Auto.inner_codes(framing.header(), self.protection.packet_size);
                let selection = Candidate { estimates, peak, packets, floor }.select(
                    codes.map_err(cliffless_plan::PlanError::from)?,
                    |code| room(framing, code.packet_size()),
                    expected,
                );
                Some(selection.ok_or(SourceError::NoRoomUnderInnerCode)?)
            }
            _ => None,
        };
        let code = match &selection {
            Some(selection) => Some(selection.inner_code.clone()),
            None => self.weakest_code()?,
        };
        Ok(Packing { bodies: forest.pack(self.room(code.as_ref()))?, code, selection })
    }
}
