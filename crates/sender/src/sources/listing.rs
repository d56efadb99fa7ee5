//! What is at the paths, and the name under which each thing travels.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf, is_separator};

use cliffless_daemon::Failure;
use cliffless_link::is_same_file;
use cliffless_media::{companions, is_cube_header};

use crate::args::Args;

/// A file, or an empty folder.
pub struct NamedPath {
    pub path: PathBuf,
    /// With `/` between folders, and after a folder's own name.
    pub name: String,
}

/// Everything that is at the paths now.
pub fn list_all(args: &Args) -> Vec<Result<NamedPath, Failure>> {
    list_paths(&args.paths, &own_files(args), args.exact)
}

/// The same but for the sender's `own` files. A cube's files count one by one if it `is_exact`.
pub fn list_paths(
    paths: &[PathBuf],
    own: &[PathBuf],
    is_exact: bool,
) -> Vec<Result<NamedPath, Failure>> {
    let mut items = Vec::new();
    for path in paths {
        let contents_only = path.is_dir() && path.to_string_lossy().ends_with(is_separator);
        let name = path.file_name().filter(|_| !contents_only).unwrap_or_default();
        list(path, name.to_string_lossy().into_owned(), own, &mut items);
    }
    let headers = items.iter().flatten().filter(|item| is_cube_header(&item.path));
    let samples: Vec<_> = headers.flat_map(beside).collect();
    let paths: HashSet<_> = samples.iter().map(|item| &item.path).collect();
    items.retain(|item| !item.as_ref().is_ok_and(|item| paths.contains(&item.path)));
    if is_exact {
        items.extend(samples.into_iter().map(Ok));
    }
    items
}

/// The files that belong to a cube's header.
fn beside(header: &NamedPath) -> Vec<NamedPath> {
    let item = |path: PathBuf| {
        let folder = header.name.trim_end_matches(|c| c != '/');
        NamedPath {
            name: format!("{folder}{}", path.file_name().unwrap_or_default().display()),
            path,
        }
    };
    companions(&header.path).into_iter().map(item).collect()
}

/// What the sender itself writes, or must keep secret.
pub fn own_files(args: &Args) -> Vec<PathBuf> {
    let own = [
        args.state.as_deref(),
        args.to.path(),
        args.framing.key_file.as_deref(),
        args.common.http_token_file.as_deref(),
        args.request.as_deref(),
    ];
    own.into_iter().flatten().map(Path::to_owned).collect()
}

/// Adds a file, or all below a folder in the order of their names, except the sender's `own`.
fn list(path: &Path, name: String, own: &[PathBuf], items: &mut Vec<Result<NamedPath, Failure>>) {
    if path.file_name().is_some_and(|name| name.to_str().is_none()) {
        tracing::warn!("the name of {path:?} is not UTF-8, so it travels as {name:?}");
    }
    if !path.is_dir() {
        return items.push(Ok(NamedPath { path: path.into(), name }));
    }
    let entries =
        fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> = match entries {
        Ok(entries) => entries,
        Err(error) => {
            return items.push(Err(
                Failure::from(error).context(format!("cannot read {}", path.display()))
            ));
        }
    };
    let folder = if name.is_empty() { name } else { name + "/" };
    if entries.is_empty() && !folder.is_empty() {
        return items.push(Ok(NamedPath { path: path.into(), name: folder }));
    }
    entries.sort();
    for entry in entries.iter().filter(|entry| !own.iter().any(|own| is_same_file(own, entry))) {
        if entry.is_file() || entry.is_dir() && !entry.is_symlink() {
            list(
                entry,
                format!("{folder}{}", entry.file_name().unwrap_or_default().display()),
                own,
                items,
            );
        } else {
            tracing::warn!("leaving out {entry:?}, which is neither a file nor a plain folder");
        }
    }
}
