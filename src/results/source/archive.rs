//! Finding a location's path in `src.zip`, in `src/` or on this machine.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Component, Path, PathBuf};

use memchr::memmem;
use zip::ZipArchive;

use super::{SourceError, SourceRoot, is_windows_path};
use crate::sorting::Sorting;
use crate::text::thousands;

/// Checked against the bytes that come out, since an archive can lie about its sizes.
pub(super) const SIZE_LIMIT: u64 = 32 << 20;
const FILE_LIMIT: u64 = 1_000_000;

#[derive(Debug)]
pub(super) enum Archive {
    Zip(PathBuf, ZipArchive<BufReader<File>>),
    Folder(PathBuf),
    /// Holds the database, if there is one.
    Absent(Option<PathBuf>),
}

impl Archive {
    pub fn open(database: Option<&Path>) -> Result<Archive, SourceError> {
        let names = [
            "src.zip",
            "src",
            "output/src_archive.zip",
            "output/src_archive",
        ];
        let found = database.and_then(|root| {
            names
                .map(|name| root.join(name))
                .into_iter()
                .find(|it| it.exists())
        });
        match found {
            None => Ok(Archive::Absent(database.map(Path::to_owned))),
            Some(folder) if folder.is_dir() => Ok(Archive::Folder(folder)),
            Some(path) => match open_zip(&path) {
                Ok(zip) => Ok(Archive::Zip(path, zip)),
                Err(cause) => Err(unreadable(
                    path.display(),
                    format!("{cause}; copy or create the database again"),
                )),
            },
        }
    }

    pub fn paths(&self) -> Vec<String> {
        let names: Vec<String> = match self {
            Archive::Zip(_, zip) => zip
                .file_names()
                .flatten()
                .filter(|name| !name.ends_with('/'))
                .map(String::from)
                .collect(),
            Archive::Folder(folder) => {
                let entries = ignore::WalkBuilder::new(folder)
                    .standard_filters(false)
                    .build()
                    .flatten();
                let files = entries.filter(|entry| entry.path().is_file());
                files
                    .filter_map(|file| {
                        Some(
                            file.path()
                                .strip_prefix(folder)
                                .ok()?
                                .to_str()?
                                .replace('\\', "/"),
                        )
                    })
                    .collect()
            }
            Archive::Absent(_) => Vec::new(),
        };
        let path_of = |name: &String| {
            format!(
                "/{}",
                name.trim_start_matches('/')
                    .trim_start_matches("src_archive/")
            )
        };
        let mut paths: Vec<_> = names.iter().map(path_of).collect();
        paths.order();
        paths
    }

    pub fn read(&mut self, path: &str, root: &SourceRoot) -> Result<Vec<u8>, SourceError> {
        let names = entry_names(path, root);
        let not_in = |archive: &Path| SourceError::NotArchived {
            path: path.into(),
            archive: archive.into(),
        };
        let bytes = match self {
            Archive::Zip(archive, zip) => {
                let exact = names.iter().find_map(|name| zip.index_for_name(name));
                let in_any_case = || {
                    let wanted = |entry: &[u8]| {
                        names
                            .iter()
                            .any(|name| entry.eq_ignore_ascii_case(name.as_bytes()))
                    };
                    is_windows_path(path.as_bytes())
                        .then(|| zip.file_names_raw().position(wanted))?
                };
                let index = exact.or_else(in_any_case).ok_or_else(|| not_in(archive))?;
                zip.by_index(index)
                    .map_err(io::Error::from)
                    .and_then(read_limited)
            }
            Archive::Folder(folder) => {
                let stays_inside = |name: &&String| {
                    Path::new(name)
                        .components()
                        .all(|it| matches!(it, Component::Normal(_)))
                };
                let mut files = names
                    .iter()
                    .filter(stays_inside)
                    .map(|name| folder.join(name));
                open_file(
                    &files
                        .find(|file| file.is_file())
                        .ok_or_else(|| not_in(folder))?,
                )
                .and_then(read_limited)
            }
            // Opening a UNC path would contact a host that the result file chose.
            Archive::Absent(_)
                if !path.replace('\\', "/").starts_with("//") && Path::new(path).is_file() =>
            {
                open_file(Path::new(path)).and_then(read_limited)
            }
            Archive::Absent(None) => return Err(SourceError::NoDatabase { path: path.into() }),
            Archive::Absent(Some(database)) => {
                return Err(SourceError::NoArchive {
                    path: path.into(),
                    database: database.clone(),
                });
            }
        };
        match bytes {
            Ok(bytes) if bytes.len() as u64 > SIZE_LIMIT => {
                Err(SourceError::TooLarge { path: path.into() })
            }
            bytes => bytes.map_err(|cause| unreadable(path, cause)),
        }
    }
}

fn open_zip(path: &Path) -> io::Result<ZipArchive<BufReader<File>>> {
    let mut file = open_file(path)?;
    match claimed_files(&mut file)? {
        None => Err(io::Error::other("it is not a whole zip file")),
        Some(count) if count > FILE_LIMIT => Err(io::Error::other(format!(
            "it lists {} files, which is over the limit of {}",
            thousands(count),
            thousands(FILE_LIMIT)
        ))),
        Some(_) => Ok(ZipArchive::new(BufReader::new(file))?),
    }
}

/// At least as many files as the end of a zip says it has, or `None` if it does not end like one.
/// The `zip` crate takes memory for them all at once, and searches all of a file that is no zip.
fn claimed_files(file: &mut File) -> io::Result<Option<u64>> {
    const END: &[u8] = b"PK\x05\x06";
    /// Only this record, of the 64-bit format, can count beyond 16 bits.
    const LONG_END: &[u8] = b"PK\x06\x06";
    const COUNT_AT: usize = 32;
    /// Both records, and a comment of up to 64 KB after them.
    const TAIL: u64 = 128 << 10;
    let mut tail = Vec::new();
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(TAIL)))?;
    file.take(TAIL).read_to_end(&mut tail)?;
    let count = |at: usize| {
        Some(u64::from_le_bytes(
            *tail.get(at + COUNT_AT..)?.first_chunk()?,
        ))
    };
    // A small archive may hold that signature by chance, but not the locator that follows a true one.
    let has_long_end = memmem::find(&tail, b"PK\x06\x07").is_some();
    let long_count = memmem::rfind(&tail, LONG_END)
        .filter(|_| has_long_end)
        .and_then(count);
    Ok(memmem::find(&tail, END).map(|_| long_count.unwrap_or(u16::MAX.into())))
}

/// The names under which extractors archive `path`, the usual one first.
fn entry_names(path: &str, root: &SourceRoot) -> Vec<String> {
    let slashed = path.replace('\\', "/");
    let plain = match (
        slashed.strip_prefix("//?/UNC/"),
        slashed.strip_prefix("//?/"),
    ) {
        (Some(share), _) => format!("//{share}"),
        (None, rest) => rest.unwrap_or(&slashed).to_owned(),
    };
    let name = plain.trim_start_matches('/');
    let mut names = vec![name.replacen(':', "_", 1), name.to_owned()];
    if plain.starts_with("//") {
        names.push(format!("unc/{name}"));
    }
    names
        .extend(["/", "src_archive/", "/src_archive/"].map(|start| format!("{start}{}", names[0])));
    // A facts database may keep its sources as they lie below the source root.
    names.extend(
        root.below(plain.as_str().into())
            .map(|relative| relative.to_string()),
    );
    names
}

/// Refuses pipes and devices, whose opening or reading may never end.
fn open_file(path: &Path) -> io::Result<File> {
    match path.metadata()?.is_file() {
        true => File::open(path),
        false => Err(io::Error::other("it is not a file")),
    }
}

fn read_limited(input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(SIZE_LIMIT + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn unreadable(what: impl ToString, cause: impl ToString) -> SourceError {
    SourceError::Unreadable {
        what: what.to_string(),
        cause: cause.to_string(),
    }
}
