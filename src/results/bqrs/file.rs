//! Opening a file, which reads only the head of each set.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use memmap2::Mmap;
use serde::Deserialize;

use super::bytes::Bytes;
use super::set::ResultSet;
use super::{BqrsError, FILE_VERSION, SET_VERSION, TEXT_KINDS_NOTE};
use crate::results::{Cell, Column, Kind, LocationStyle};
use crate::text::thousands;

const SET_LIMIT: u64 = 10_000;
const COLUMN_LIMIT: u64 = 1_000;
const ROW_LIMIT: u64 = u32::MAX as u64;
/// Smaller files are copied into memory, where another program cannot shorten them under us.
const MAP_FROM: u64 = 4 << 20;
/// A pipe cannot be mapped, so all of it must be held.
const PIPE_LIMIT: u64 = 1 << 30;

/// An open result file. Cloning it is cheap.
#[derive(Clone, Debug)]
pub struct Bqrs {
    content: Arc<Content>,
    sets: Vec<ResultSet>,
    trailer: Range<usize>,
}

pub(super) struct Content {
    pub path: PathBuf,
    storage: Storage,
    pool: Range<usize>,
}

enum Storage {
    Held(Vec<u8>),
    Mapped {
        map: Mmap,
        file: File,
        modified: Option<SystemTime>,
    },
}

impl Bqrs {
    pub fn open(path: &Path) -> Result<Bqrs, BqrsError> {
        let storage = Storage::open(path).map_err(|cause| BqrsError::Io {
            path: path.into(),
            cause: cause.into(),
        })?;
        Bqrs::parse(path, storage)
    }

    /// A file that is held in memory. `path` names it in messages.
    pub fn from_bytes(path: &Path, bytes: Vec<u8>) -> Result<Bqrs, BqrsError> {
        Bqrs::parse(path, Storage::Held(bytes))
    }

    pub fn path(&self) -> &Path {
        &self.content.path
    }

    pub fn sets(&self) -> &[ResultSet] {
        &self.sets
    }

    pub fn set(&self, name: &str) -> Option<&ResultSet> {
        self.sets.iter().find(|set| set.name() == name)
    }

    /// `#select`, else the first set.
    pub fn main_set(&self) -> Option<&ResultSet> {
        self.set("#select").or(self.sets.first())
    }

    /// The set of this name, or without one the main set.
    pub fn choose_set(&self, name: Option<&str>) -> Result<&ResultSet, BqrsError> {
        let path = || self.path().to_owned();
        match name {
            None => self
                .main_set()
                .ok_or_else(|| BqrsError::NoSets { path: path() }),
            Some(name) => self.set(name).ok_or_else(|| BqrsError::UnknownSet {
                path: path(),
                wanted: name.to_owned(),
                known: self.sets.iter().map(|set| set.name().to_owned()).collect(),
            }),
        }
    }

    /// Reads every row, so that no later read can fail.
    pub fn verify(&self) -> Result<(), BqrsError> {
        self.sets.iter().try_for_each(ResultSet::verify)
    }

    /// What a count-only evaluation counted.
    pub fn total_tuples(&self) -> Option<u64> {
        let mut rows = self.main_set()?.rows().flatten();
        let total = rows.find(|row| row.contains(&Cell::string("Total tuples")))?;
        // Through text, because a large count may come as a float or a string.
        let count = total
            .iter()
            .find_map(|cell| cell.to_string().parse::<f64>().ok())?;
        Some(count as u64)
    }

    /// The query's `name`, `id`, `kind` and so on, which newer versions of CodeQL put in the trailer.
    pub fn metadata(&self) -> BTreeMap<String, String> {
        #[derive(Deserialize)]
        struct Trailer {
            metadata: BTreeMap<String, String>,
        }
        let trailer = if self.content.is_intact() {
            self.trailer.clone()
        } else {
            0..0
        };
        let text = String::from_utf8_lossy(&self.content.bytes()[trailer]);
        serde_saphyr::from_str::<Trailer>(&text)
            .map(|it| it.metadata)
            .unwrap_or_default()
    }

    fn parse(path: &Path, storage: Storage) -> Result<Bqrs, BqrsError> {
        let layout = Layout::read(storage.bytes()).map_err(|fault| fault.in_file(path))?;
        let content = Arc::new(Content {
            path: path.into(),
            storage,
            pool: layout.pool,
        });
        let sets = layout
            .sets
            .into_iter()
            .map(|head| ResultSet::new(content.clone(), head));
        Ok(Bqrs {
            sets: sets.collect(),
            content,
            trailer: layout.trailer,
        })
    }
}

impl Content {
    pub fn bytes(&self) -> &[u8] {
        self.storage.bytes()
    }

    /// False once another program has written over a mapped file. Reading past its new end would be fatal.
    pub fn is_intact(&self) -> bool {
        match &self.storage {
            Storage::Held(_) => true,
            Storage::Mapped {
                map,
                file,
                modified,
            } => file
                .metadata()
                .is_ok_and(|now| now.len() == map.len() as u64 && now.modified().ok() == *modified),
        }
    }

    pub fn pool(&self) -> &[u8] {
        &self.bytes()[self.pool.clone()]
    }
}

impl std::fmt::Debug for Content {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.path.fmt(out)
    }
}

impl Storage {
    fn open(path: &Path) -> io::Result<Storage> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.is_file() && metadata.len() >= MAP_FROM {
            // SAFETY: a result file is written once, before anyone reads it, and our writer replaces
            // a file by renaming. Every read is bounds-checked and assumes nothing of the content.
            let map = unsafe { Mmap::map(&file) }?;
            return Ok(Storage::Mapped {
                map,
                file,
                modified: metadata.modified().ok(),
            });
        }
        let mut bytes = Vec::with_capacity(metadata.len().min(MAP_FROM) as usize);
        (&file).take(1).read_to_end(&mut bytes)?;
        // The version is enough to refuse a stream that is something else and may never end.
        if bytes == [FILE_VERSION as u8] {
            file.take(PIPE_LIMIT).read_to_end(&mut bytes)?;
        }
        Ok(Storage::Held(bytes))
    }

    fn bytes(&self) -> &[u8] {
        match self {
            Storage::Held(bytes) => bytes,
            Storage::Mapped { map, .. } => map,
        }
    }
}

struct Layout {
    pool: Range<usize>,
    sets: Vec<SetHead>,
    trailer: Range<usize>,
}

#[derive(Debug)]
pub(super) struct SetHead {
    pub name: String,
    pub row_count: u32,
    pub columns: Vec<Column>,
    /// Where in the file its cells are.
    pub cells: Range<usize>,
}

enum Fault {
    Damaged(&'static str),
    Unsupported(String),
    TooMany(u64, &'static str, u64),
}

const CUT_SHORT: Fault = Fault::Damaged("it is cut short");

impl Fault {
    fn in_file(self, path: &Path) -> BqrsError {
        let path = path.to_owned();
        match self {
            Fault::Damaged(reason) => BqrsError::Damaged {
                path,
                reason: reason.into(),
            },
            Fault::Unsupported(what) => BqrsError::Unsupported { path, what },
            Fault::TooMany(count, noun, limit) => BqrsError::TooLarge {
                path,
                what: format!("{} {noun}", thousands(count)),
                limit: thousands(limit),
            },
        }
    }
}

fn read_count(input: &mut Bytes, noun: &'static str, limit: u64) -> Result<u64, Fault> {
    match input.varint().ok_or(CUT_SHORT)? {
        count if count > limit => Err(Fault::TooMany(count, noun, limit)),
        count => Ok(count),
    }
}

impl Layout {
    fn read(file: &[u8]) -> Result<Layout, Fault> {
        let mut input = Bytes(file);
        let reached = |input: &Bytes| file.len() - input.0.len();
        match input.varint().ok_or(Fault::Damaged("it is empty"))? {
            FILE_VERSION => {}
            version @ 1..=8 => return Err(Fault::Unsupported(format!("format version {version}"))),
            _ => return Err(Fault::Damaged("it does not start like one")),
        }
        let set_count = read_count(&mut input, "result sets", SET_LIMIT)?;
        let pool = input
            .varint()
            .and_then(|size| input.take(size))
            .ok_or(CUT_SHORT)?;
        let pool = reached(&input) - pool.len()..reached(&input);
        let mut sets = Vec::new();
        for _ in 0..set_count {
            let body = input
                .varint()
                .and_then(|size| input.take(size))
                .ok_or(CUT_SHORT)?;
            sets.push(SetHead::read(body, reached(&input))?);
        }
        // Rows never depend on the trailer, so a damaged one is as good as none.
        let trailer = input.text().flatten().unwrap_or_default();
        restore_text_kinds(&mut sets, trailer);
        let trailer = reached(&input) - trailer.len()..reached(&input);
        Ok(Layout {
            pool,
            sets,
            trailer,
        })
    }
}

impl SetHead {
    fn read(body: &[u8], end: usize) -> Result<SetHead, Fault> {
        let mut input = Bytes(body);
        match input.varint().ok_or(CUT_SHORT)? {
            SET_VERSION => {}
            version => {
                return Err(Fault::Unsupported(format!(
                    "a result set of version {version}"
                )));
            }
        }
        let name = read_name(&mut input)?.unwrap_or_default();
        let row_count = read_count(&mut input, "rows in one set", ROW_LIMIT)?;
        let column_count = read_count(&mut input, "columns", COLUMN_LIMIT)?;
        let columns = (0..column_count)
            .map(|_| read_column(&mut input))
            .collect::<Result<_, _>>()?;
        // A cell takes at least a byte, and a set without columns has only the empty row to offer.
        let room = (input.0.len() as u64)
            .checked_div(column_count)
            .unwrap_or(1);
        if row_count > room {
            return Err(Fault::Damaged(
                "a set claims more rows than it has room for",
            ));
        }
        Ok(SetHead {
            name,
            row_count: row_count as u32,
            columns,
            cells: end - input.0.len()..end,
        })
    }
}

fn read_name(input: &mut Bytes) -> Result<Option<String>, Fault> {
    let name = input.text().ok_or(CUT_SHORT)?;
    Ok(name.map(|name| String::from_utf8_lossy(name).into_owned()))
}

fn read_column(input: &mut Bytes) -> Result<Column, Fault> {
    let unsupported = |what: &str| Err(Fault::Unsupported(what.to_owned()));
    let name = read_name(input)?;
    let kind = match input.byte().ok_or(CUT_SHORT)? {
        b's' => Kind::String,
        b'i' => Kind::Int,
        b'f' => Kind::Float,
        b'b' => Kind::Bool,
        b'e' => match *input.take(3).ok_or(CUT_SHORT)? {
            [b'i', labelled @ 0..=1, style @ 0..=2] => Kind::Entity {
                labelled: labelled == 1,
                location: [
                    LocationStyle::None,
                    LocationStyle::Url,
                    LocationStyle::Range,
                ][usize::from(style)],
            },
            _ => return unsupported("entities of an unknown layout"),
        },
        b'z' => return unsupported("a BigInt column"),
        b'd' => return unsupported("a date column"),
        other => return unsupported(&format!("a column of kind `{}`", other.escape_ascii())),
    };
    Ok(Column { name, kind })
}

fn restore_text_kinds(sets: &mut [SetHead], trailer: &[u8]) {
    let Some(note) = trailer.strip_prefix(TEXT_KINDS_NOTE.as_bytes()) else {
        return;
    };
    let note = String::from_utf8_lossy(note);
    let letters: HashMap<_, _> = note
        .split_whitespace()
        .filter_map(|it| it.split_once('='))
        .collect();
    for (set_index, set) in sets.iter_mut().enumerate() {
        for (index, column) in set.columns.iter_mut().enumerate() {
            match (
                column.kind,
                letters.get(format!("{set_index}.{index}").as_str()),
            ) {
                (Kind::String, Some(&"z")) => column.kind = Kind::BigInt,
                (Kind::String, Some(&"d")) => column.kind = Kind::Date,
                _ => {}
            }
        }
    }
}
