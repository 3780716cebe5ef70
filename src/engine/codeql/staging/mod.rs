//! Putting a program on disk in the form that CodeQL needs.
//!
//! CodeQL reads only from disk and refuses two packs of one name. So a program that has to differ
//! from the user's files is handed over as a *shadow*: scratch copies of its source packs, in a
//! CodeQL workspace of their own, from which no original can be reached.

mod contents;
mod pack_watch;
mod path_map;
mod plan;
mod synced_dir;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

pub use contents::{EMPTY_STATISTICS, statistics_of};
pub use pack_watch::{PackWatch, pack_files};
pub use path_map::PathMap;
use plan::StagingPlan;
use synced_dir::SyncedDir;

use crate::base::text::{Encoding, TextFile};
use crate::base::{Diagnostic, RunError, sorted_set};
use crate::engine::Program;
use crate::engine::input_warnings::input_warnings;
use crate::semantics::sources::{FileCache, Sources};
use crate::workspace::{self, OWN_LIBRARIES, Overlay, Pack, PackResolution};

/// The schema of a program that has none.
const EMPTY_SCHEMA: &str = "sourceLocationPrefix(string prefix: string ref);\n";

/// Keeps the scratch copies of packs up to date.
pub struct Stager {
    folder: PathBuf,
    /// By the folder that each stands for. A copy keeps its path, which keeps CodeQL's caches.
    synced_dirs: BTreeMap<PathBuf, SyncedDir>,
    /// For each query that has been probed, the roots of the packs that its probes have edited.
    probed: BTreeMap<PathBuf, BTreeSet<PathBuf>>,
    files: FileCache,
}

/// What to tell CodeQL.
#[derive(Clone, Debug, Default)]
pub struct Staged {
    pub paths: PathMap,
    pub additional_packs: Vec<PathBuf>,
    /// The schema that the program is compiled against, as far as it is known.
    pub dbscheme: PathBuf,
    /// Whether a pack names that schema.
    pub has_own_schema: bool,
    /// The files that CodeQL's pack cache depends on, if they are known.
    pub pack_files: Option<Vec<PathBuf>>,
    /// What to do if CodeQL cannot find a pack or a module.
    pub advice: Vec<String>,
    pub warnings: Vec<Diagnostic>,
    /// The files that are not plain UTF-8, and that the shadow has converted.
    pub converted: Vec<PathBuf>,
}

impl Stager {
    pub fn new(folder: PathBuf) -> Stager {
        Stager {
            folder,
            synced_dirs: BTreeMap::new(),
            probed: BTreeMap::new(),
            files: FileCache::default(),
        }
    }

    /// From now on the query, and each pack that `overlay` edits, always goes through the shadow.
    /// CodeQL's caches follow paths, so going back and forth would empty them each time.
    pub fn keep_shadow(&mut self, query: &Path, overlay: &Overlay) {
        let edited = overlay
            .files
            .keys()
            .filter_map(|file| workspace::pack_root(file));
        self.probed.entry(query.into()).or_default().extend(edited);
    }

    /// `suspects` are further files whose encoding CodeQL may not read. Blocks.
    pub fn stage(
        &mut self,
        program: &Program,
        overlay: &Overlay,
        suspects: &[PathBuf],
    ) -> Result<Staged, RunError> {
        let mut staged = Staged {
            additional_packs: program.additional_packs.clone(),
            dbscheme: self.empty_schema()?,
            ..Staged::default()
        };
        let packs = match program.packs() {
            Ok(packs) => packs,
            // CodeQL has the last word on its own packs.
            Err(problem) if overlay.files.is_empty() => {
                staged.advice.push(problem.to_string());
                return Ok(staged);
            }
            Err(problem) => return Err(RunError::setup(problem)),
        };
        let home = match &packs.pack {
            Some(pack) => pack.root.as_path(),
            None => program.query.parent().unwrap_or(&program.query),
        };
        let imported = self.imported_files(&program.query, overlay);
        let own_schema = packs.dbscheme().map(Path::to_path_buf);
        staged.has_own_schema = own_schema.is_some();
        let database_schema = || program.database.as_ref()?.dbscheme();
        staged.dbscheme = own_schema
            .or_else(database_schema)
            .unwrap_or(staged.dbscheme);
        staged.advice = advice(&packs);
        let pack_files = pack_files(&program.query, &packs);
        let manifests = pack_files
            .iter()
            .filter(|file| contents::has_extension(file, &["yml"]));
        let checked = sorted_set(imported.iter().chain(suspects).chain(manifests));
        let converted = checked.into_iter().filter(|file| needs_converting(file));
        staged.converted = converted.cloned().collect();
        staged.warnings = (staged.converted.iter().map(|file| encoding_warning(file))).collect();
        staged.pack_files = Some(pack_files);

        let lends_schema = needs_schema(&program.query, &packs);
        // We follow links and CodeQL does not, so it knows a linked library by another path.
        let is_in_a_pack = |file: &PathBuf| packs.packs().any(|pack| file.starts_with(&pack.root));
        let kept = self.probed.get(&program.query).cloned();
        let as_it_is = overlay.files.is_empty()
            && kept.is_none()
            && (suspects.iter().all(is_in_a_pack) || !packs.missing.is_empty())
            && staged.converted.is_empty()
            && !lends_schema
            && !lacks_statistics(&packs)
            && !lacks_pins(&packs);
        if as_it_is {
            staged
                .additional_packs
                .extend_from_slice(&packs.out_of_reach);
        } else {
            let schema = lends_schema.then(|| staged.dbscheme.clone());
            let shadow = StagingPlan {
                packs: &packs,
                home,
                imported,
                overlay,
                kept: kept.unwrap_or_default(),
                schema,
            };
            let written = self.write(shadow, &mut staged);
            written.map_err(|cause| RunError::unwritable(&self.folder, &cause))?;
        }
        staged.warnings.extend(input_warnings(program, &packs));
        // Downloads that CodeQL may not find by itself.
        let unpinned = packs.packs().skip(1).filter(|_| lacks_pins(&packs));
        for pack in unpinned.chain(&packs.extension_packs) {
            if is_downloaded(pack) && staged.paths.to_shadow(&pack.root) == pack.root {
                staged.additional_packs.push(pack.root.clone());
            }
        }
        Ok(staged)
    }

    /// `query`, and the files of its own pack or folder that it imports, directly or not.
    fn imported_files(&self, query: &Path, overlay: &Overlay) -> BTreeSet<PathBuf> {
        let sources = Sources::load(&[query], PackResolution::default(), overlay, &self.files);
        let imported = sources.iter().flat_map(Sources::paths);
        imported.chain([query]).map(Path::to_owned).collect()
    }

    fn empty_schema(&self) -> Result<PathBuf, RunError> {
        let file = self.folder.join("empty.dbscheme");
        write_if_changed(&file, EMPTY_SCHEMA)
            .map_err(|cause| RunError::unwritable(&file, &cause))?;
        Ok(file)
    }

    fn write(&mut self, shadow: StagingPlan, staged: &mut Staged) -> io::Result<()> {
        let workspace = self.folder.join("packs");
        let mut provided = Vec::new();
        let mut pack_files = staged.pack_files.take().unwrap_or_default();
        for (original, contents) in shadow.contents(&self.folder)? {
            let name = format!("{}-pack", self.synced_dirs.len());
            let copy = self.synced_dirs.entry(original.clone());
            let copy = copy.or_insert_with(|| SyncedDir::new(workspace.join(name)));
            provided.push(copy.root.join(contents.manifest()));
            pack_files.extend(contents.pack_files().map(|file| copy.root.join(file)));
            for (target, link) in &contents.links {
                staged.paths.add(target.clone(), copy.root.join(link));
            }
            copy.update(contents)?;
            staged.paths.add(original, copy.root.clone());
        }
        let relative = provided
            .iter()
            .filter_map(|path| path.strip_prefix(&workspace).ok());
        let globs: Vec<_> = relative
            .map(|path| path.to_string_lossy().replace('\\', "/"))
            .collect();
        let file = workspace.join("codeql-workspace.yml");
        write_if_changed(&file, &format!("provide: {}\n", serde_json::json!(globs)))?;
        pack_files.push(file);
        staged.pack_files = Some(pack_files);
        staged.additional_packs = vec![workspace];
        Ok(())
    }
}

/// CodeQL compiles nothing without a schema that lies in a pack.
pub fn needs_schema(query: &Path, packs: &PackResolution) -> bool {
    let is_legacy = || {
        query
            .ancestors()
            .any(|folder| folder.join("queries.xml").is_file())
    };
    match packs
        .packs()
        .find_map(|pack| Some((pack, pack.dbscheme.as_ref()?)))
    {
        Some((pack, schema)) => {
            schema.is_file() && !schema.starts_with(&pack.root) && Some(pack) == packs.pack.as_ref()
        }
        None => packs.missing.is_empty() && !is_legacy(),
    }
}

fn lacks_statistics(packs: &PackResolution) -> bool {
    let mut schemas = packs
        .packs()
        .filter(|pack| !is_downloaded(pack))
        .flat_map(|pack| &pack.dbscheme);
    schemas.any(|schema| schema.is_file() && !statistics_of(schema).is_file())
}

/// A downloaded library has no lock file, yet holds queries to run, such as the AST viewer's.
fn lacks_pins(packs: &PackResolution) -> bool {
    !packs.unpinned.is_empty() && packs.pack.as_ref().is_some_and(is_downloaded)
}

/// Whether CodeQL finds the pack without its dependent's help, so that a shadow can do without it.
fn is_downloaded(pack: &Pack) -> bool {
    let is_own_library = pack
        .root
        .ancestors()
        .any(|folder| folder.ends_with(OWN_LIBRARIES));
    !is_own_library && workspace::is_downloaded(&pack.root)
}

fn advice(packs: &PackResolution) -> Vec<String> {
    let Some(pack) = &packs.pack else {
        let advice = "the query is in no pack; to import a library pack, put a `qlpack.yml` that \
                      lists it under `dependencies` beside the query";
        return vec![advice.into()];
    };
    let mut advice: Vec<_> = packs.missing.iter().map(ToString::to_string).collect();
    if let Some(name) = packs.unpinned.first() {
        let folder = pack.root.display();
        advice.push(format!(
            "no lock file pins `{name}`; run `codeql pack install` in {folder}"
        ));
    }
    advice
}

/// Whether CodeQL would misread `file`.
pub fn needs_converting(file: &Path) -> bool {
    TextFile::read(file).is_ok_and(|saved| saved.encoding != Encoding::Utf8)
}

fn encoding_warning(file: &Path) -> Diagnostic {
    Diagnostic::general_warning(format!(
        "{} is not saved as plain UTF-8, which CodeQL needs, so it was given a converted copy; \
         convert the file before you use it with CodeQL elsewhere",
        file.display()
    ))
}

fn write_if_changed(file: &Path, text: &str) -> io::Result<()> {
    match fs::read(file) {
        Ok(present) if present == text.as_bytes() => Ok(()),
        _ => synced_dir::write(file, text.as_bytes()),
    }
}
