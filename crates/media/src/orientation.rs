//! Turning a picture the right way up.

use crate::{Raster, each_type};

/// The Exif orientation of rows that are stored from the bottom up.
pub const BOTTOM_UP: u32 = 4;

/// Applies an Exif or TIFF orientation. Values outside 2 to 8 change nothing.
pub fn turn_upright(raster: &mut Raster, orientation: u32) {
    let (transposes, mirrors_columns, mirrors_rows) = match orientation {
        2 => (false, true, false),
        3 => (false, true, true),
        BOTTOM_UP => (false, false, true),
        5 => (true, false, false),
        6 => (true, true, false),
        7 => (true, true, true),
        8 => (true, false, true),
        _ => return,
    };
    if transposes {
        each_type!(&mut raster.samples, values => *values = transposed(values, raster.width, raster.height));
        (raster.width, raster.height) = (raster.height, raster.width);
    }
    each_type!(&mut raster.samples, values => for plane in values.chunks_mut(raster.width * raster.height) {
        if mirrors_rows {
            plane.reverse();
        }
        if mirrors_rows != mirrors_columns {
            plane.chunks_mut(raster.width).for_each(<[_]>::reverse);
        }
    });
}

fn transposed<T: Copy + Default>(planes: &[T], width: usize, height: usize) -> Vec<T> {
    // A few rows at a time stay in the cache while their columns are read.
    const ROWS: usize = 32;
    let mut turned = vec![T::default(); planes.len()];
    for (from, to) in planes.chunks(width * height).zip(turned.chunks_mut(width * height)) {
        for top in (0..height).step_by(ROWS) {
            for x in 0..width {
                for y in top..height.min(top + ROWS) {
                    to[x * height + y] = from[y * width + x];
                }
            }
        }
    }
    turned
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Bands, Samples};

    #[test]
    fn each_orientation_moves_the_corners_as_exif_says() {
        let upright: [[u8; 6]; 8] = [
            [1, 2, 3, 4, 5, 6],
            [3, 2, 1, 6, 5, 4],
            [6, 5, 4, 3, 2, 1],
            [4, 5, 6, 1, 2, 3],
            [1, 4, 2, 5, 3, 6],
            [4, 1, 5, 2, 6, 3],
            [6, 3, 5, 2, 4, 1],
            [3, 6, 2, 5, 1, 4],
        ];
        for (orientation, want) in (1..).zip(upright) {
            let mut raster = Raster::new(3, 2, Bands::Grey, Samples::U8(upright[0].to_vec()));
            turn_upright(&mut raster, orientation);
            assert_eq!(raster.samples, Samples::U8(want.to_vec()), "orientation {orientation}");
            assert_eq!(raster.width, if orientation < 5 { 3 } else { 2 });
        }
    }
}
