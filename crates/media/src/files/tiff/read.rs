//! A TIFF file's pages and tags, as one raster.

use std::io::{Cursor, ErrorKind};

use tiff::TiffError;
use tiff::TiffUnsupportedError::UnsupportedCompressionMethod;
use tiff::decoder::{Decoder, Limits};
use tiff::tags::Tag;

use super::colour::Colours;
use super::page::{Page, TiffDecoder, first};
use super::{DESCRIPTION_MARK, gdal, geo};
use crate::files::fields::{self, MetadataFields};
use crate::files::orientation::turn_upright;
use crate::files::{Dimensions, ReadOptions, ReadProblem, capture};
use crate::{Raster, Samples};

impl From<TiffError> for ReadProblem {
    fn from(error: TiffError) -> Self {
        match error {
            // The file is in memory, so any other I/O error is a decompressor's.
            TiffError::IoError(error) if error.kind() == ErrorKind::UnexpectedEof => Self::CutShort,
            TiffError::UnsupportedError(UnsupportedCompressionMethod(method)) => {
                Self::unsupported(format!("TIFF with {method:?} compression"))
            }
            TiffError::UnsupportedError(what) => {
                Self::unsupported(format!("this kind of TIFF ({what})"))
            }
            other => Self::damaged(format!("the TIFF data is damaged: {other}")),
        }
    }
}

fn open(file: &[u8]) -> Result<TiffDecoder<'_>, ReadProblem> {
    let mut limits = Limits::default();
    // A strip cannot be longer than the file, and the picture's size has its own limit.
    limits.intermediate_buffer_size = file.len();
    Ok(Decoder::new(Cursor::new(file))?.with_limits(limits))
}

pub fn read(mut file: Vec<u8>, options: &ReadOptions) -> Result<Raster, ReadProblem> {
    let mut decoder = open(&file)?;
    let mut pages = main_pages(&mut decoder, file.len())?;
    decoder.seek_to_image(pages[0].index)?;
    let format = pages[0].format;
    let colours = Colours::current(&mut decoder, &pages[0])?;
    if pages.len() > 1
        && !(format.bands == 1
            && colours.is_grey()
            && pages.iter().all(|page| page.format == format))
    {
        tracing::warn!(
            "only the first of {} pages is read, as they are not the bands of one cube",
            pages.len()
        );
        pages.truncate(1);
    }
    let (width, height, bands) =
        (format.width.into(), format.height.into(), u64::from(format.bands));
    let dimensions = Dimensions::checked(width, height, bands * pages.len() as u64, options)?;
    for page in &pages {
        let (width, height) = page.padded_size();
        let padded =
            Dimensions::checked(width.into(), height.into(), dimensions.bands as u64, options)?;
        padded.afford(page.working_bytes()?)?;
    }
    let orientation = first(&mut decoder, Tag::Orientation).ok().flatten().unwrap_or(1);
    let facts = facts(&mut decoder, dimensions.bands);

    pages.iter().try_for_each(|page| page.rewrite(&mut file))?;
    let mut decoder = open(&file)?;
    let page_dimensions = Dimensions { bands: format.bands as usize, ..dimensions };
    let mut samples = pages[0].samples(&mut decoder, page_dimensions)?;
    for page in &pages[1..] {
        append(&mut samples, page.samples(&mut decoder, page_dimensions)?);
    }

    let mut raster = colours.interpret(dimensions, samples);
    turn_upright(&mut raster, orientation);
    fields::absorb(&mut raster, facts);
    if let Some(exif) = capture::parse(file) {
        capture::note(&mut raster, &exif);
    }
    Ok(raster)
}

/// The pages that are not thumbnails, overviews or masks, or else the first page.
fn main_pages(decoder: &mut TiffDecoder, length: usize) -> Result<Vec<Page>, ReadProblem> {
    let mut pages = vec![Page::current(decoder, 0)?];
    let mut pieces = pages[0].piece_count();
    while decoder.more_images() {
        decoder.next_image()?;
        let page = Page::current(decoder, pages.len())?;
        // Pages that all point at one long list of strips would each cost its memory.
        pieces += page.piece_count();
        if pieces > length {
            return Err(ReadProblem::damaged("it lists more strips than it has bytes"));
        }
        pages.push(page);
    }
    if pages.iter().all(|page| page.is_auxiliary) {
        tracing::warn!("the file marks its pages as previews; the first is read");
        pages.truncate(1);
    } else {
        pages.retain(|page| !page.is_auxiliary);
    }
    Ok(pages)
}

fn facts(decoder: &mut TiffDecoder, bands: usize) -> MetadataFields {
    let mut text = |tag| decoder.get_tag_ascii_string(tag).ok();
    let description = text(Tag::ImageDescription).unwrap_or_default();
    let stacked = description.lines().find_map(|line| line.strip_prefix("images=")?.parse().ok());
    if let Some(count) = stacked.filter(|&count: &usize| count > bands) {
        tracing::warn!("ImageJ describes {count} images, but only those with pages are read");
    }
    let mut facts = description
        .strip_prefix(DESCRIPTION_MARK)
        .and_then(|ours| fields::parse(ours).ok())
        .unwrap_or_default();
    facts.extend(text(Tag::GdalNodata).map(|missing| (fields::NO_DATA.to_owned(), missing)));
    let mut from_gdal =
        gdal::parse(&text(Tag::from_u16_exhaustive(gdal::TAG)).unwrap_or_default(), bands);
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
