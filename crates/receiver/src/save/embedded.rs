//! Writes the prefix of a picture, a cube or a user's own payload.

use std::fs;
use std::path::PathBuf;

use cliffless_codec::{DecodeError, Limits, trees};
use cliffless_core::claim::{sample_limit, tree_limit};
use cliffless_daemon::{Failure, ResultExt};
use cliffless_media::{Format, Raster};
use cliffless_protocol::independent::bodies;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::Id;
use cliffless_protocol::{Content, Delivery, Shape, payload_check};

use super::folder::{Draft, Folder, Owned, Placed};
use super::history::History;
use super::names::{Name, split_extension};
use super::recent::Recent;
use super::record::{Piece, Record};
use super::{Saved, Setback, Status};
use crate::Args;
use crate::spool::Spool;

const HISTORY_IN_MEMORY: u64 = 64 << 20;
/// A delivery is a scrap if its object already has this many times its bytes.
const SCRAP: usize = 8;

pub(super) struct Embedded {
    history: History,
    recent: Recent,
    format: Option<Format>,
    max_samples: Option<u64>,
    /// The most bytes of one object, however many passes add to it.
    memory: u64,
}

impl Embedded {
    pub fn new(args: &Args) -> Result<Self, Failure> {
        let folder = args.spool.as_ref().map(|spool| spool.join("delivered"));
        let limit = if folder.is_some() { Spool::history_size(args) } else { HISTORY_IN_MEMORY };
        let history = History::open(folder, limit).context("cannot open the spool")?;
        Ok(Self {
            history,
            recent: Recent::new(args.keep),
            format: args.format,
            max_samples: args.max_samples,
            memory: args.memory.0,
        })
    }

    /// Writes the best there is of the object, unless too little has come to show anything.
    ///
    /// If the delivery `is_followed` by another for the same object, that may be left to write it.
    pub fn save(
        &mut self,
        delivery: &Delivery,
        is_followed: bool,
        folder: &Folder,
    ) -> Result<Option<Saved>, Setback> {
        if delivery.prefix.content == Content::Independent {
            return self.save_independent(delivery, folder).map(Some);
        }
        let Some((id, mut record)) = self.merge(delivery) else { return Ok(None) };
        // Decoding a large picture for each of many scraps would cost far more than they did.
        record.is_behind =
            is_followed && delivery.prefix.bytes.len() < record.start.bytes.len() / SCRAP;
        let saved = match record.is_behind {
            true => Ok(None),
            false => self.write(id, &mut record, delivery.map.bytes_heard(), folder),
        };
        self.recent.note(id, &record.files, folder);
        self.history.put(id, record);
        saved
    }

    fn save_independent(&mut self, delivery: &Delivery, folder: &Folder) -> Result<Saved, Setback> {
        let Delivery { key, prefix, .. } = delivery;
        let (id, bytes) = (key.id, prefix.bytes.len() as u64);
        if let Shape::Independent { parts, .. } = key.shape
            && parts as u64 > tree_limit(self.max_samples, bytes)
        {
            let cause =
                format!("{bytes} bytes claim a picture of {parts} trees; see --max-samples");
            return Err(Setback::Undecodable(Failure::new(cause)));
        }
        let decoded =
            trees::decode(bodies(&prefix.bytes), &self.limits(bytes)).map_err(undecodable)?;
        let mut record =
            self.history.get(id).filter(|old| old.start.bytes.is_empty()).unwrap_or_default();
        let label = Some(decoded.label).filter(|label| !label.is_empty());
        record.name =
            record.name.or(label.map(|label| String::from_utf8_lossy(&label).into_owned()));
        let path = self.put(id, &mut record, Some(&decoded.raster), folder);
        self.recent.note(id, &record.files, folder);
        self.history.put(id, record);
        let status = if prefix.is_complete() { Status::Complete } else { Status::Partial };
        Ok(Saved { id, path: path?, status, is_picture: true, bytes, bookmark: None })
    }

    /// The object that a delivery adds to, with it added.
    fn merge(&mut self, Delivery { key, prefix, .. }: &Delivery) -> Option<(Id, Record)> {
        let (complete, check) =
            (prefix.is_complete(), prefix.manifest.as_ref().and_then(|m| m.check));
        let piece = |offset, after, bytes: &[u8]| Piece {
            offset,
            after,
            complete,
            check,
            bytes: bytes.into(),
        };
        match prefix.content {
            Content::Continuation => {
                let (at, bytes) = Bookmark::split(&prefix.bytes)?;
                let mut record = self.history.get(at.id).unwrap_or_default();
                record.name = record.name.or_else(|| prefix.name().map(str::to_owned));
                let has_joined =
                    self.continue_with(at, &mut record, piece(at.offset, at.check, bytes));
                if has_joined || record.is_behind {
                    return Some((at.id, record));
                }
                self.history.put(at.id, record);
                None
            }
            Content::Picture | Content::Payload => {
                if prefix.is_of_later_version {
                    tracing::warn!(
                        "{} is of a later version; its bytes are saved as they are",
                        key.id
                    );
                }
                let known = self.history.get(key.id).filter(|old| old.agrees_with(&prefix.bytes));
                let mut record = known.unwrap_or_default();
                record.is_picture = prefix.content == Content::Picture;
                record.name = record.name.or_else(|| prefix.name().map(str::to_owned));
                record.join(key.id, piece(0, None, &prefix.bytes));
                Some((key.id, record))
            }
            Content::Frame | Content::Independent => None,
        }
    }

    /// Joins a continuation to its object, or says why it cannot.
    fn continue_with(&self, at: Bookmark, record: &mut Record, piece: Piece) -> bool {
        if piece.offset as u64 + piece.bytes.len() as u64 > self.memory {
            tracing::warn!("a continuation of {at} would make it larger than --memory allows");
            return false;
        }
        let has_joined = record.join(at.id, piece);
        record.shed(self.memory);
        if !has_joined {
            tracing::warn!(
                "a pass continues {at}, but we have {}; it waits for the rest (see --spool)",
                Bookmark::after(at.id, &record.start.bytes)
            );
        }
        has_joined
    }

    fn write(
        &self,
        id: Id,
        record: &mut Record,
        heard: u64,
        folder: &Folder,
    ) -> Result<Option<Saved>, Setback> {
        let Piece { bytes, complete, check, .. } = &record.start;
        let raster = match record.is_picture.then(|| self.decode(bytes, heard)).transpose() {
            Err(DecodeError::TooShort) => {
                tracing::warn!("{id}: too few packets to show anything");
                return Ok(None);
            }
            decoded => decoded.map_err(undecodable)?,
        };
        let digest = || raster.as_ref().map_or_else(|| payload_check(bytes), Raster::digest);
        let status = match check {
            _ if !complete => Status::Partial,
            Some(check) if *check == digest() => Status::Exact,
            _ => Status::Complete,
        };
        let bookmark = (status != Status::Exact).then(|| Bookmark::after(id, bytes));
        let bytes = bytes.len() as u64;
        let path = self.put(id, record, raster.as_ref(), folder)?;
        Ok(Some(Saved { id, path, status, is_picture: raster.is_some(), bytes, bookmark }))
    }

    /// Writes the object's files in place of those that it had, and gives the first one's path.
    fn put(
        &self,
        id: Id,
        record: &mut Record,
        raster: Option<&Raster>,
        folder: &Folder,
    ) -> Result<PathBuf, Setback> {
        let placed = self.place(id, record, raster, folder).and_then(|placed| {
            let owned =
                placed.paths.iter().filter(|_| placed.ours).map(|path| Owned::new(folder, path));
            Ok((owned.collect::<Result<_, _>>()?, placed.paths))
        });
        let placed = placed.with_context(|| format!("cannot write to {}", folder.path().display()));
        let (files, mut paths) = placed.map_err(Setback::Write)?;
        record.files = files;
        Ok(paths.swap_remove(0))
    }

    fn decode(&self, bytes: &[u8], heard: u64) -> Result<Raster, DecodeError> {
        cliffless_codec::decode(bytes, &self.limits(heard.max(bytes.len() as u64)))
    }

    fn limits(&self, heard: u64) -> Limits {
        Limits { max_samples: sample_limit(self.max_samples, heard), ..Limits::default() }
    }

    fn place(
        &self,
        id: Id,
        record: &Record,
        raster: Option<&Raster>,
        folder: &Folder,
    ) -> Result<Placed, Failure> {
        let name = Name::new(record.name.as_deref().unwrap_or_default(), id);
        let file = name.file.unwrap_or_else(|| id.to_string());
        let scratch = folder.scratch()?;
        let (stem, extensions) = match raster {
            Some(raster) => {
                let format = self.format.filter(|format| format.holds(raster));
                let format = format.unwrap_or_else(|| Format::default_for(raster));
                let extension = format!(".{}", format.extension());
                cliffless_media::write(raster, scratch.path().join(format!("draft{extension}")))?;
                let samples = (format == Format::Envi).then(|| ".raw".to_owned());
                (file.as_str(), [extension].into_iter().chain(samples).collect())
            }
            None => {
                let (stem, extension) = split_extension(&file);
                fs::write(scratch.path().join(format!("draft{extension}")), &record.start.bytes)?;
                (stem, vec![extension.to_owned()])
            }
        };
        let drafts = extensions.iter().map(|extension| Draft {
            path: scratch.path().join(format!("draft{extension}")),
            extension,
            is_exact: false,
        });
        let parent = folder.descend(&name.folders, id)?;
        Ok(folder.place(&parent, stem, id, &drafts.collect::<Vec<_>>(), &record.files)?)
    }
}

fn undecodable(error: DecodeError) -> Setback {
    Setback::Undecodable(match error {
        DecodeError::TooLarge { .. } => Failure::new(format!("{error}; see --max-samples")),
        _ => error.into(),
    })
}

#[cfg(test)]
mod tests {
    use clap::{Args as _, FromArgMatches};
    use cliffless_protocol::{Map, ObjectKey, Prefix, Reason};

    use super::*;

    const SOURCE: [u8; 3000] = [7; 3000];

    /// Saves parts of [`SOURCE`], each with whether another follows, and gives the lengths written.
    fn written(parts: &[(std::ops::Range<usize>, bool)]) -> Vec<Option<u64>> {
        let out = tempfile::tempdir().unwrap();
        let line = ["recv", "--from=-", "--memory=2000", "--out", out.path().to_str().unwrap()];
        let matches = Args::augment_args(clap::Command::new("recv")).get_matches_from(line);
        let args = Args::from_arg_matches(&matches).unwrap();
        let (mut embedded, folder) = (Embedded::new(&args).unwrap(), Folder::new(&args));
        let save = |(part, is_followed): &(std::ops::Range<usize>, bool)| {
            let at = Bookmark::after(Id(0), &SOURCE[..part.start]);
            let (content, bytes) = match part.start {
                0 => (Content::Payload, SOURCE[..part.end].to_vec()),
                _ => (Content::Continuation, at.continuation(&SOURCE[..part.end]).unwrap()),
            };
            let shape = Shape::Embedded { rows: 8, several_groups: false };
            let delivery = Delivery {
                key: ObjectKey { id: Id(part.start as u32), shape },
                prefix: Prefix { content, is_of_later_version: false, bytes, manifest: None },
                reason: Reason::End,
                packets: 1,
                map: Map::default(),
                due: None,
            };
            embedded.save(&delivery, *is_followed, &folder).ok().unwrap().map(|saved| saved.bytes)
        };
        parts.iter().map(save).collect()
    }

    #[test]
    fn scraps_in_a_row_are_written_once_even_if_the_last_does_not_fit() {
        let parts = [(0..1000, true), (1000..1001, true), (1001..1002, true), (1500..1501, false)];
        assert_eq!(written(&parts), [Some(1000), None, None, Some(1002)]);
    }

    #[test]
    fn continuations_cannot_outgrow_the_memory() {
        let parts = [(0..1000, false), (1000..2000, false), (2000..3000, false)];
        assert_eq!(written(&parts), [Some(1000), Some(2000), None]);
    }
}
