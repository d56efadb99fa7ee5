//! A TIFF file's pages and tags, as one raster.

use std::io::{Cursor, ErrorKind};

use tiff::TiffError;
use tiff::decoder::Decoder;
use tiff::tags::Tag;

use super::colour::Colours;
use super::page::{Page, TiffDecoder, first};
use super::{DESCRIPTION_MARK, gdal, geo, mask, samples};
use crate::files::fields::{self, MetadataFields};
use crate::files::{Dimensions, ReadOptions, ReadProblem, capture, left_out};
use crate::orientation::turn_upright;
use crate::{Raster, ReleasedMetadata, Samples};

impl From<TiffError> for ReadProblem {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => Self::CutShort,
            TiffError::UnsupportedError(what) => {
                Self::unsupported(format!("this kind of TIFF ({what})"))
            }
            other => Self::damaged(format!("the TIFF data is damaged: {other}")),
        }
    }
}

pub fn read(file: Vec<u8>, options: &ReadOptions) -> Result<Raster, ReadProblem> {
    let mut decoder = Decoder::new(Cursor::new(file.as_slice()))?;
    let Pages { mut main, mask } = Pages::find(&mut decoder, file.len())?;
    decoder.seek_to_image(main[0].index)?;
    let format = main[0].format;
    let colours = Colours::current(&mut decoder, &main[0])?;
    let is_cube =
        format.bands == 1 && colours.is_grey() && main.iter().all(|page| page.format == format);
    if main.len() > 1 && !is_cube {
        left_out(format_args!(
            "all but the first of {} pages, as they are not one cube",
            main.len()
        ));
        main.truncate(1);
    }
    let bands = u64::from(format.bands) * main.len() as u64;
    let dimensions =
        Dimensions::checked(format.width.into(), format.height.into(), bands, options)?;
    dimensions.afford(u64::from(format.bits.div_ceil(8)))?;

    let no_data = decoder.get_tag_ascii_string(Tag::GdalNodata).ok();
    let no_data = no_data.and_then(|text| text.trim().parse().ok());
    let mut samples = samples::read(&main[0], &file, no_data, options)?;
    for page in &main[1..] {
        append(&mut samples, samples::read(page, &file, no_data, options)?);
    }
    let mut raster = colours.interpret(dimensions, samples, no_data);
    if let Some(page) = mask {
        let levels = samples::read(&page, &file, None, options)?;
        let is_missing: Vec<_> = (0..levels.len()).map(|at| levels.get(at) == 0.0).collect();
        mask::apply(&mut raster, &is_missing);
    }

    let orientation = first(&mut decoder, Tag::Orientation).ok().flatten().unwrap_or(1);
    let xml = gdal::xml_of_page(&mut decoder);
    fields::absorb(&mut raster, facts(&mut decoder, &xml, dimensions.bands));
    let mut further = geo::rational_polynomials(&mut decoder);
    let is_map = geo::is_georeferenced(&raster) || !further.is_empty();
    further.extend(gdal::further_items(&xml, &raster, colours.keeps_values()));
    if is_map {
        further.extend(gdal::items_of_text_tags(&mut decoder, &further));
    }
    if raster.is_cube() {
        further.extend(gdal::items_of_colours(&colours.named_bands(), &further));
    }
    // A map's place is given for its rows as they are stored.
    if !is_map {
        turn_upright(&mut raster, orientation);
    } else if let Some(what) = colours.lost_values() {
        left_out(what);
    }
    if let Some(exif) = capture::parse(file) {
        capture::note(&mut raster, &exif);
    }
    raster.released_metadata = ReleasedMetadata(Some(raster.metadata.clone()));
    raster.metadata.extend(further);
    Ok(raster)
}

/// The pages that are read.
struct Pages {
    /// Those that are not thumbnails, overviews or masks, or else the first. There is at least one.
    main: Vec<Page>,
    /// The one that marks the missing pixels of the first.
    mask: Option<Page>,
}

impl Pages {
    fn find(decoder: &mut TiffDecoder, length: usize) -> Result<Self, ReadProblem> {
        let mut pages = vec![Page::current(decoder, 0)?];
        let mut pieces = pages[0].piece_count() + pages[0].jpeg_tables.len();
        while decoder.more_images() {
            decoder.next_image()?;
            let page = Page::current(decoder, pages.len())?;
            // Pages that all point at one long list of strips would each cost its memory.
            pieces += page.piece_count() + page.jpeg_tables.len();
            if pieces > length {
                return Err(ReadProblem::damaged("it lists more strips than it has bytes"));
            }
            pages.push(page);
        }
        let (mut main, mut others): (Vec<_>, Vec<_>) =
            pages.into_iter().partition(|page| !page.is_reduced && !page.is_mask);
        if main.is_empty() {
            left_out("all but its first page, which it marks as a preview");
            main.push(others.remove(0));
        }
        let size = |page: &Page| (page.format.width, page.format.height);
        let fits = |page: &Page| page.format.bands == 1 && size(page) == size(&main[0]);
        let mask = others.into_iter().find(|page| page.is_mask && !page.is_reduced && fits(page));
        Ok(Self { main, mask })
    }
}

fn facts(decoder: &mut TiffDecoder, gdal_xml: &str, bands: usize) -> MetadataFields {
    let description = decoder.get_tag_ascii_string(Tag::ImageDescription).unwrap_or_default();
    let stacked = description.lines().find_map(|line| line.strip_prefix("images=")?.parse().ok());
    if let Some(count) = stacked.filter(|&count: &usize| count > bands) {
        left_out(format_args!("those of ImageJ's {count} images that have no pages"));
    }
    let mut facts = description
        .strip_prefix(DESCRIPTION_MARK)
        .and_then(|ours| fields::parse(ours).ok())
        .unwrap_or_default();
    let mut from_gdal = gdal::lists(gdal_xml, bands);
    from_gdal.retain(|(name, _)| facts.iter().all(|(known, _)| known != name));
    facts.extend(from_gdal);
    facts.extend(geo::facts(decoder));
    facts
}

fn append(samples: &mut Samples, more: Samples) {
    match (samples, more) {
        (Samples::U8(all), Samples::U8(more)) => all.extend(more),
        (Samples::U16(all), Samples::U16(more)) => all.extend(more),
        (Samples::I16(all), Samples::I16(more)) => all.extend(more),
        (Samples::U32(all), Samples::U32(more)) => all.extend(more),
        (Samples::I32(all), Samples::I32(more)) => all.extend(more),
        (Samples::F32(all), Samples::F32(more)) => all.extend(more),
        (Samples::F64(all), Samples::F64(more)) => all.extend(more),
        _ => unreachable!("pages of one form have one sample type"),
    }
}
