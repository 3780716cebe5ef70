//! Where a file's bytes are: held in memory, or mapped.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::mapping::Mapping;
use super::{BqrsError, FILE_VERSION};

/// Smaller files are copied into memory, where nothing that another program does can reach them.
const MAP_FROM: u64 = 4 << 20;
/// A pipe cannot be mapped, so all of it must be held.
pub(super) const HELD_LIMIT: u64 = 256 << 20;

pub(super) enum Storage {
    Held(Vec<u8>),
    Mapped(Mapping),
}

impl Storage {
    pub fn open(path: &Path) -> Result<Storage, BqrsError> {
        match Storage::read(path) {
            Ok(Some(storage)) => Ok(storage),
            Ok(None) => Err(BqrsError::LongStream { path: path.into() }),
            Err(cause) => Err(BqrsError::Io {
                path: path.into(),
                cause: cause.into(),
            }),
        }
    }

    /// `None` for a stream that is over the limit.
    fn read(path: &Path) -> io::Result<Option<Storage>> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.is_file() && metadata.len() >= MAP_FROM {
            return Ok(Some(Storage::Mapped(Mapping::of(file)?)));
        }
        let mut bytes = Vec::with_capacity(metadata.len().min(MAP_FROM) as usize);
        (&file).take(1).read_to_end(&mut bytes)?;
        // The version is enough to refuse a stream that is something else and may never end.
        if bytes == [FILE_VERSION as u8] {
            file.take(HELD_LIMIT).read_to_end(&mut bytes)?;
        }
        Ok((bytes.len() as u64 <= HELD_LIMIT).then_some(Storage::Held(bytes)))
    }

    pub fn bytes(&self) -> &[u8] {
        match self {
            Storage::Held(bytes) => bytes,
            Storage::Mapped(mapping) => mapping.bytes(),
        }
    }

    pub fn is_unchanged(&self) -> bool {
        match self {
            Storage::Held(_) => true,
            Storage::Mapped(mapping) => mapping.is_unchanged(),
        }
    }
}
