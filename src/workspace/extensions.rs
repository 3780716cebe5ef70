//! Data extensions: the YAML files that add rows to `extensible` predicates.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use serde::Deserialize;
use serde_saphyr::Spanned;

use super::yaml::parse_yaml;
use crate::base::InputError;
use crate::base::text::read_text;

/// The parsed data extension files of a program, in the order that numbers their rows.
#[derive(Clone, Debug, Default)]
pub struct DataExtensions {
    files: Vec<ExtensionFile>,
}

#[derive(Clone, Debug)]
pub(super) struct ExtensionFile {
    pub path: PathBuf,
    /// The name of the pack that holds the file.
    pub pack: Option<String>,
    pub blocks: Arc<[Block]>,
}

/// One row of a data extension.
#[derive(Clone, Copy, Debug)]
pub struct ExtensionRow<'a> {
    /// The row's `QlBuiltins::ExtensionId` on the embedded engine: its position among all rows.
    pub id: i32,
    pub file: &'a Path,
    pub line: u32,
    /// The name of the pack that holds the file.
    pub pack: Option<&'a str>,
    /// The pack that `addsTo` names.
    pub target_pack: &'a str,
    pub extensible: &'a str,
    /// Each value as it is written, or `None` for a null.
    pub values: &'a [Option<Box<str>>],
}

/// One entry of `extensions`: the rows for one predicate.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub(super) struct Block {
    pub adds_to: Target,
    data: Option<Vec<Row>>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Target {
    pub pack: Spanned<String>,
    pub extensible: Spanned<String>,
}

type Values = Box<[Option<Box<str>>]>;

/// A file can have millions of rows, so only the line is kept of each row's position.
#[derive(Debug, Deserialize)]
#[serde(from = "Spanned<Values>")]
struct Row {
    line: u32,
    values: Values,
}

impl From<Spanned<Values>> for Row {
    fn from(row: Spanned<Values>) -> Row {
        Row {
            line: row.referenced.line() as u32,
            values: row.value,
        }
    }
}

impl DataExtensions {
    pub(super) fn new(files: Vec<ExtensionFile>) -> DataExtensions {
        DataExtensions { files }
    }

    /// Every row, in the order of their ids.
    pub fn rows(&self) -> impl Iterator<Item = ExtensionRow<'_>> {
        self.rows_where(|_| true)
    }

    /// The rows for one predicate. Without a `pack`, the rows for any pack count.
    pub fn rows_for<'a>(
        &'a self,
        pack: Option<&'a str>,
        extensible: &'a str,
    ) -> impl Iterator<Item = ExtensionRow<'a>> {
        self.rows_where(move |target| {
            target.extensible.value == extensible
                && pack.is_none_or(|pack| pack == target.pack.value)
        })
    }

    fn rows_where(
        &self,
        is_wanted: impl Fn(&Target) -> bool,
    ) -> impl Iterator<Item = ExtensionRow<'_>> {
        let files = self.files.iter();
        let blocks = files.flat_map(|file| file.blocks.iter().map(move |block| (file, block)));
        let mut next_id = 0;
        blocks.flat_map(move |(file, block)| {
            let rows = block.data.as_deref().unwrap_or_default();
            let first_id = next_id;
            next_id += rows.len() as i32;
            let rows = if is_wanted(&block.adds_to) { rows } else { &[] };
            (first_id..).zip(rows).map(move |(id, row)| ExtensionRow {
                id,
                file: &file.path,
                line: row.line,
                pack: file.pack.as_deref(),
                target_pack: &block.adds_to.pack.value,
                extensible: &block.adds_to.extensible.value,
                values: &row.values,
            })
        })
    }
}

/// The latest parse of each file, with a hash of the text that it was made from.
#[derive(Default)]
pub(super) struct ExtensionCache(Mutex<HashMap<PathBuf, Parse>>);

type Parse = (u64, Arc<[Block]>);

impl ExtensionCache {
    /// Always reads the file, so a change is never missed. Only the parsing is saved.
    pub fn read(&self, file: &Path) -> Result<Arc<[Block]>, InputError> {
        #[derive(Default, Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Document {
            extensions: Option<Vec<Block>>,
        }
        let text = read_text(file)?;
        let mut hasher = DefaultHasher::new();
        text.hash(&mut hasher);
        let hash = hasher.finish();
        if let Some((_, blocks)) = self.0.lock().get(file).filter(|(known, _)| *known == hash) {
            return Ok(blocks.clone());
        }
        let document: Document = parse_yaml(file, &text)?;
        let blocks: Arc<[Block]> = document.extensions.unwrap_or_default().into();
        self.0.lock().insert(file.into(), (hash, blocks.clone()));
        Ok(blocks)
    }
}
