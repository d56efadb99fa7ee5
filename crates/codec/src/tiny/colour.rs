//! From planes of Y, Cb and Cr to a picture, as JFIF has them.

use cliffless_flight::tiny::Header;
use cliffless_media::{Bands, Raster, Samples};

use super::plane::Plane;

const MID_GREY: f32 = 128.0;
/// What Cb and Cr add to red, green and blue.
const CHROMA_WEIGHTS: [[f32; 2]; 3] = [[0.0, 1.402], [-0.344_136, -0.714_136], [1.772, 0.0]];

/// Where a pixel lies between two of a component's samples.
#[derive(Clone, Copy)]
struct Between {
    before: usize,
    after: usize,
    share: f32,
}

impl Between {
    /// Each of the `samples` is in the middle of the `full / own` pixels that it stands for.
    fn of(pixel: usize, own: u8, full: u8, samples: usize) -> Self {
        let place = ((pixel as f32 + 0.5) * f32::from(own) / f32::from(full) - 0.5).max(0.0);
        let before = (place as usize).min(samples - 1);
        Self { before, after: (before + 1).min(samples - 1), share: place - before as f32 }
    }

    fn mix(self, value: impl Fn(usize) -> f32) -> f32 {
        value(self.before) + self.share * (value(self.after) - value(self.before))
    }
}

pub(super) fn picture(header: &Header, planes: &[Plane]) -> Raster {
    let (width, height) = (usize::from(header.width), usize::from(header.height));
    let full = header.full_sampling();
    let columns_of = |component: usize| -> Vec<Between> {
        let (own, samples) = (header.sampling[component].across, header.samples(component).0);
        (0..width).map(|x| Between::of(x, own, full.across, samples)).collect()
    };
    let columns: Vec<_> = (0..planes.len()).map(columns_of).collect();
    let mut samples = vec![0; width * height * planes.len()];
    let mut lines = [(); 3].map(|()| vec![0.0; width]);
    for y in 0..height {
        for (component, plane) in planes.iter().enumerate() {
            let own = header.sampling[component].down;
            let rows = Between::of(y, own, full.down, header.samples(component).1);
            for (value, between) in lines[component].iter_mut().zip(&columns[component]) {
                let mixed = rows.mix(|row| between.mix(|column| plane.row(row)[column]));
                *value = mixed.clamp(-MID_GREY, MID_GREY - 1.0);
            }
        }
        let [luma, cb, cr] = &lines;
        for (band, [of_cb, of_cr]) in samples.chunks_mut(width * height).zip(CHROMA_WEIGHTS) {
            for (x, sample) in band[y * width..][..width].iter_mut().enumerate() {
                *sample = (luma[x] + of_cb * cb[x] + of_cr * cr[x] + MID_GREY + 0.5) as u8;
            }
        }
    }
    let bands = if header.is_colour { Bands::Rgb } else { Bands::Grey };
    Raster::new(width, height, bands, Samples::U8(samples))
}
