//! Recognising a database folder.

use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use serde::Deserialize;

use super::paths::children;
use super::walk::{METADATA_FILE, walk};
use super::{FileStamp, read_small_yaml, real_path};
use crate::base::InputError;
use crate::base::text::{ColumnUnit, name_of};
use crate::results::{Conventions, SourceRoot, Sources};

/// A database folder that has been recognised.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Database {
    /// Absolute.
    pub root: PathBuf,
    pub kind: DatabaseKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DatabaseKind {
    /// Built by CodeQL: a `db-<language>` folder of binary tables.
    CodeQl,
    /// A dbscheme and TRAP files.
    Facts,
}

/// What `codeql-database.yml` says.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct DatabaseMetadata {
    pub primary_language: Option<String>,
    /// The source root on the machine that made the database.
    pub source_location_prefix: Option<String>,
    /// Whether U+2028 and U+2029 end lines.
    pub unicode_newlines: bool,
    /// Whether it holds only the changes to another database.
    pub overlay_database: bool,
    column_kind: Option<String>,
    creation_metadata: Option<Creation>,
    finalised: Option<bool>,
    in_progress: Option<serde::de::IgnoredAny>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Creation {
    cli_version: Option<String>,
    creation_time: Option<String>,
}

/// Differs once a database has been rebuilt, upgraded or removed, but not when it is queried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DatabaseStamp(pub u64);

impl Database {
    /// It need not exist.
    pub(crate) fn metadata_file(&self) -> PathBuf {
        self.root.join(METADATA_FILE)
    }

    /// Whether `path` is its folder, or a file directly in it that a rebuild writes and a query does not.
    pub(crate) fn is_rebuilt_by_writing(&self, path: &Path) -> bool {
        let is_part = |name: String| {
            name == METADATA_FILE || name.ends_with(".dbscheme") || name.contains(".trap")
        };
        path == self.root || path.parent() == Some(&self.root) && is_part(name_of(path))
    }

    /// Also takes a database's `db-<language>` folder or its `codeql-database.yml`.
    pub fn open(path: &Path) -> Result<Database, InputError> {
        let mut root = real_path(path);
        let name = name_of(&root);
        let is_part = name == METADATA_FILE || name.starts_with("db-");
        if is_part && root.with_file_name(METADATA_FILE).is_file() && root.exists() {
            root.pop();
        }
        let refuse = |message: &str| Err(InputError::in_file(&root, message));
        if !root.exists() {
            return refuse("this database does not exist; check the path, or select another");
        }
        if !root.is_dir() {
            return refuse("a database is a folder; unpack an archive first, or add it in the TUI");
        }
        let metadata = DatabaseMetadata::read(&root)?;
        if metadata.finalised == Some(false) || metadata.in_progress.is_some() {
            return refuse("this database is unfinished; run `codeql database finalize` on it");
        }
        let has_metadata = root.join(METADATA_FILE).is_file();
        let kind = match dbschemes(&root).len() {
            0 if (has_metadata || root.join(".dbinfo").is_file()) && dataset(&root).is_some() => {
                DatabaseKind::CodeQl
            }
            0 if has_metadata => {
                return refuse(
                    "this database has neither a `db-<language>` folder nor a `.dbscheme` file; \
                     create or download it again",
                );
            }
            0 => return refuse(&not_a_database(&root)),
            1 if has_metadata || traps(&root).next().is_some() => DatabaseKind::Facts,
            1 => return refuse("this folder has a `.dbscheme` but no TRAP files; add its facts"),
            _ => return refuse("a facts database has one `.dbscheme` file; remove the others"),
        };
        Ok(Database { root, kind })
    }

    /// The folder's name.
    pub fn name(&self) -> String {
        name_of(&self.root)
    }

    pub fn metadata(&self) -> Result<DatabaseMetadata, InputError> {
        DatabaseMetadata::read(&self.root)
    }

    /// From its metadata, else from the name of its dataset or its dbscheme.
    pub fn language(&self) -> Option<String> {
        let stated = self
            .metadata()
            .ok()
            .and_then(|metadata| metadata.primary_language);
        stated.or_else(|| match self.kind {
            DatabaseKind::CodeQl => Some(name_of(&dataset(&self.root)?)["db-".len()..].into()),
            DatabaseKind::Facts => {
                let name = name_of(&self.dbscheme()?.with_extension(""));
                name.rsplit('.').next().map(String::from)
            }
        })
    }

    pub fn dbscheme(&self) -> Option<PathBuf> {
        match self.kind {
            DatabaseKind::CodeQl => dbschemes(&dataset(&self.root)?).pop(),
            DatabaseKind::Facts => dbschemes(&self.root).pop(),
        }
    }

    /// The folder that holds the tables of a database that CodeQL built.
    pub fn tables_folder(&self) -> Option<PathBuf> {
        Some(dataset(&self.root)?.join("default"))
    }

    /// The TRAP files of a facts database, compressed or not, sorted.
    pub fn trap_files(&self) -> Result<Vec<PathBuf>, InputError> {
        let mut files = traps(&self.root).collect::<Result<Vec<_>, _>>()?;
        files.sort();
        Ok(files)
    }

    pub fn stamp(&self) -> DatabaseStamp {
        let mut hasher = DefaultHasher::new();
        let mut files = vec![self.metadata_file()];
        files.extend(self.dbscheme());
        match (self.kind, self.tables_folder()) {
            (DatabaseKind::CodeQl, Some(folder)) => {
                let is_table = |file: &PathBuf| file.extension().is_some_and(|end| end == "rel");
                files.extend(children(&folder).into_iter().filter(is_table));
            }
            _ => match self.trap_files() {
                Ok(traps) => files.extend(traps),
                Err(error) => error.to_string().hash(&mut hasher),
            },
        }
        for file in files {
            file.hash(&mut hasher);
            FileStamp::of(&file).hash(&mut hasher);
        }
        DatabaseStamp(hasher.finish())
    }
}

impl DatabaseMetadata {
    /// The defaults, where the folder has no such file.
    pub fn read(root: &Path) -> Result<DatabaseMetadata, InputError> {
        let file = root.join(METADATA_FILE);
        if file.is_file() {
            read_small_yaml(&file)
        } else {
            Ok(DatabaseMetadata::default())
        }
    }

    /// What the columns of its locations count.
    pub fn column_unit(&self) -> ColumnUnit {
        match self.column_kind.as_deref() {
            Some("utf8" | "bytes") => ColumnUnit::Bytes,
            Some("utf32") => ColumnUnit::Characters,
            _ => ColumnUnit::Utf16,
        }
    }

    /// The release of CodeQL that built it.
    pub fn cli_version(&self) -> Option<&str> {
        self.creation_metadata.as_ref()?.cli_version.as_deref()
    }

    pub fn created(&self) -> Option<SystemTime> {
        let written = self.creation_metadata.as_ref()?.creation_time.as_ref()?;
        let seconds = written.parse::<jiff::Timestamp>().ok()?.as_second();
        Some(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds.try_into().ok()?))
    }
}

/// The source files of the database in `root`, which needs no more than its metadata and archive.
pub fn sources_of(root: &Path) -> Result<Sources, InputError> {
    let metadata = DatabaseMetadata::read(root)?;
    let conventions = Conventions {
        root: SourceRoot::new(
            metadata
                .source_location_prefix
                .as_deref()
                .unwrap_or_default(),
        ),
        unit: metadata.column_unit(),
        unicode_newlines: metadata.unicode_newlines,
    };
    Ok(Sources::new(Some(root), conventions))
}

/// `codeql database create --db-cluster` puts the databases one folder down.
fn not_a_database(folder: &Path) -> String {
    let inner = children(folder)
        .into_iter()
        .filter(|folder| folder.join(METADATA_FILE).is_file());
    let inner: Vec<_> = inner.map(|path| format!("`{}`", name_of(&path))).collect();
    if inner.is_empty() {
        format!(
            "not a database: it has no `{METADATA_FILE}` and no `.dbscheme`; make one with \
             `codeql database create`"
        )
    } else {
        format!(
            "not a database itself; choose one in it: {}",
            inner.join(", ")
        )
    }
}

fn dataset(root: &Path) -> Option<PathBuf> {
    let mut folders = children(root)
        .into_iter()
        .chain(children(&root.join("working")));
    folders.find(|path| name_of(path).starts_with("db-") && path.is_dir())
}

fn dbschemes(folder: &Path) -> Vec<PathBuf> {
    let mut files = children(folder);
    files.retain(|path| {
        path.extension()
            .is_some_and(|extension| extension == "dbscheme")
    });
    files
}

/// The source archive is left out, since an analysed project can have TRAP files of its own.
fn traps(root: &Path) -> impl Iterator<Item = Result<PathBuf, InputError>> {
    let sources = root.join("src");
    let is_trap = |name: &&OsString| {
        let name = name.to_string_lossy();
        let endings = [".trap", ".trap.gz", ".trap.br", ".trap.zst"];
        // macOS puts a file's attributes in `._name` when it makes an archive.
        endings.iter().any(|ending| name.ends_with(ending)) && !name.starts_with("._")
    };
    walk(root, move |folder| folder != sources).flat_map(move |folder| {
        let folder = match folder {
            Ok(folder) => folder,
            Err(error) => return vec![Err(error)],
        };
        let traps = folder.files.iter().filter(is_trap);
        let mut found: Vec<_> = traps.map(|name| Ok(folder.path.join(name))).collect();
        // A link without an extension may have led to a folder of TRAP files.
        let may_hold_facts = |name: &&OsString| {
            is_trap(name) || (Path::new(name).extension().is_none() && *name != "src")
        };
        for link in folder.broken_links.iter().filter(may_hold_facts) {
            let message = "this link leads nowhere, so facts may be missing; mend or remove it";
            found.push(Err(InputError::in_file(&folder.path.join(link), message)));
        }
        found
    })
}
