//! Writing a new query, and the pack file that it needs.

use std::fs;
use std::io::Write;
use std::path::Path;

use serde_json::json;

use super::templates::{LANGUAGES, Language};
use super::{Database, DatabaseKind, Pack, PackSearch, Template};
use crate::base::InputError;
use crate::base::text::{name_of, read_text};

/// The templates that suit `database`: only a table, unless its standard library can be used.
pub fn templates_for(database: Option<&Database>, search: &PackSearch) -> &'static [Template] {
    match database.and_then(|database| standard_library(database, search)) {
        Some(_) => &Template::ALL,
        None => &[Template::Table],
    }
}

/// A facts database may have a schema of its own, so its library has to be at hand and fit it.
fn standard_library(database: &Database, search: &PackSearch) -> Option<&'static Language> {
    let name = database.language()?;
    let language = LANGUAGES.iter().find(|language| language.name == name)?;
    let fits_library = || {
        let pack = search.find(&format!("codeql/{name}-all")).ok()??;
        let packs = search.resolve(&pack.manifest, &[]).ok()?;
        let (own, wanted) = (database.dbscheme()?, packs.dbscheme()?);
        // Under the same name it may be an older version, which is upgraded.
        Some(name_of(&own) == name_of(wanted) || read_text(&own).ok()? == read_text(wanted).ok()?)
    };
    (database.kind == DatabaseKind::CodeQl || fits_library() == Some(true)).then_some(language)
}

/// Creates `file` as a query on `database`, with a pack file beside it unless it is in a pack.
pub fn create_query(
    template: Template,
    file: &Path,
    database: Option<&Database>,
    search: &PackSearch,
) -> Result<(), InputError> {
    if file.exists() {
        let message = "this file exists; choose another name";
        return Err(InputError::in_file(file, message));
    }
    let folder = file.parent().unwrap_or(file);
    let mut language = database.and_then(|database| standard_library(database, search));
    let library = language.map(|language| format!("codeql/{}-all", language.name));
    let own_pack = Pack::of_file(file)?;
    if let (Some(pack), Some(library)) = (&own_pack, &library) {
        let resolution = search.resolve(file, &[])?;
        let mut dependencies = resolution.packs().flat_map(|pack| &pack.dependencies);
        let is_usable = pack.name.as_ref() == Some(library)
            || dependencies.any(|dependency| dependency.name == *library);
        if !is_usable && template != Template::Table {
            let message = format!(
                "this pack does not depend on `{library}`; add that under `dependencies`, or put \
                 the query in a folder outside the pack"
            );
            return Err(InputError::in_file(&pack.manifest, message));
        }
        language = language.filter(|_| is_usable);
    }
    fs::create_dir_all(folder).map_err(|cause| InputError::unwritable(folder, &cause))?;
    if own_pack.is_none() {
        let schema = match (&library, database) {
            (Some(library), _) => dependency(library),
            (None, Some(database)) => schema_entry(database, folder, search)?,
            (None, None) => String::new(),
        };
        let name = slug(&name_of(folder));
        let manifest =
            format!("name: local/{name}\nversion: 0.0.0\nwarnOnImplicitThis: true\n{schema}");
        create(&folder.join("qlpack.yml"), &manifest)?;
    }
    let name = name_of(&file.with_extension(""));
    create(file, &template.text(&name, &slug(&name), language))
}

/// The packs among the additional packs whose dbscheme is the database's.
pub(super) fn packs_for(database: &Database, search: &PackSearch) -> Result<Vec<Pack>, InputError> {
    let schema = database
        .dbscheme()
        .map(|file| read_text(&file))
        .transpose()?;
    let mut packs = search.source_packs()?;
    packs.retain(|pack| {
        pack.dbscheme
            .as_ref()
            .is_some_and(|file| read_text(file).ok() == schema)
    });
    Ok(packs)
}

/// A pack that has the schema brings its libraries too. Without one, the schema is copied.
fn schema_entry(
    database: &Database,
    folder: &Path,
    search: &PackSearch,
) -> Result<String, InputError> {
    if let Some(name) = packs_for(database, search)?
        .into_iter()
        .find_map(|pack| pack.name)
    {
        return Ok(dependency(&name));
    }
    let Some(schema) = database.dbscheme() else {
        return Ok(String::new());
    };
    for file in [&schema, &schema.with_extension("dbscheme.stats")] {
        let copy = folder.join(name_of(file));
        if file.exists() && !copy.exists() {
            create(&copy, &read_text(file)?)?;
        }
    }
    Ok(format!("dbscheme: {}\n", json!(name_of(&schema))))
}

fn dependency(name: &str) -> String {
    format!("dependencies:\n  {name}: \"*\"\n")
}

/// Pack names and query ids have lower-case letters, digits and hyphens.
fn slug(name: &str) -> String {
    let words = name
        .split(|character: char| !character.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    let slug = words.collect::<Vec<_>>().join("-").to_ascii_lowercase();
    if slug.is_empty() {
        "queries".into()
    } else {
        slug
    }
}

fn create(file: &Path, text: &str) -> Result<(), InputError> {
    let unwritable = |cause| InputError::unwritable(file, &cause);
    let written = fs::File::create_new(file)
        .map_err(unwritable)?
        .write_all(text.as_bytes());
    // An empty file would stand in the way of the next attempt.
    written
        .inspect_err(|_| _ = fs::remove_file(file))
        .map_err(unwritable)
}
