//! Where the CLI is.

use std::env;
use std::fs;
use std::path::{Path, PathBuf};

use directories::BaseDirs;

use crate::base::RunError;
use crate::engine::EngineOptions;

const PROGRAM: &str = if cfg!(windows) {
    "codeql.exe"
} else {
    "codeql"
};

pub const HOW_TO_INSTALL: &str = "Download it from https://github.com/github/codeql-cli-binaries/releases \
and put its folder on PATH, or point to a copy with --codeql PATH, CODEQL_PATH or `path` under \
`[codeql]` in the settings file.";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Located {
    /// Absolute, with links left as they are.
    pub path: PathBuf,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Flag,
    Environment,
    Settings,
    SearchPath,
    VsCode,
    GhExtension,
}

impl Origin {
    pub fn name(self) -> &'static str {
        match self {
            Origin::Flag => "--codeql",
            Origin::Environment => "CODEQL_PATH",
            Origin::Settings => "the settings file",
            Origin::SearchPath => "PATH",
            Origin::VsCode => "VS Code's CodeQL extension",
            Origin::GhExtension => "gh codeql",
        }
    }
}

/// `None` if no CLI is installed. A wrong path from the user is an error, even if there is another.
pub fn find(options: &EngineOptions) -> Result<Option<Located>, RunError> {
    let variable = env::var_os("CODEQL_PATH").filter(|path| !path.is_empty());
    let chosen = [
        (options.codeql_flag.clone(), Origin::Flag),
        (variable.map(PathBuf::from), Origin::Environment),
        (options.codeql_setting.clone(), Origin::Settings),
    ];
    let mut chosen = chosen
        .into_iter()
        .filter_map(|(path, origin)| Some((path?, origin)));
    if let Some((path, origin)) = chosen.next() {
        // The current folder may be a stranger's, so only the flag can mean a program in it.
        let is_name = path.parent() == Some(Path::new(""));
        if is_name && !(origin == Origin::Flag && path.exists()) {
            return named_on_path(&path, origin).map(Some);
        }
        let path = std::path::absolute(&path).unwrap_or(path);
        let path = if path.is_dir() {
            path.join(PROGRAM)
        } else {
            path
        };
        return usable(Located { path, origin }).map(Some);
    }
    let mut problem = None;
    for candidate in installed().filter(|candidate| candidate.path.is_file()) {
        match usable(candidate) {
            Ok(found) => return Ok(Some(found)),
            Err(failure) => problem = problem.or(Some(failure)),
        }
    }
    problem.map_or(Ok(None), Err)
}

fn named_on_path(name: &Path, origin: Origin) -> Result<Located, RunError> {
    let with_suffix = name.with_added_extension(env::consts::EXE_EXTENSION);
    let mut candidates = search_path()
        .into_iter()
        .flat_map(|folder| [folder.join(&with_suffix), folder.join(name)]);
    match candidates.find(|path| path.is_file()) {
        Some(path) => usable(Located { path, origin }),
        None => Err(RunError::setup(format!(
            "There is no CodeQL CLI named {} (from {}) on PATH. Give the whole path of the \
             `{PROGRAM}` program, or of its folder.",
            name.display(),
            origin.name()
        ))),
    }
}

/// The absolute folders of `PATH`. A relative one would let the workspace supply the program.
fn search_path() -> Vec<PathBuf> {
    let list = env::var_os("PATH").unwrap_or_default();
    env::split_paths(&list)
        .filter(|folder| folder.is_absolute())
        .collect()
}

fn usable(located: Located) -> Result<Located, RunError> {
    let (path, origin) = (located.path.display(), located.origin.name());
    let message = match fs::metadata(&located.path) {
        Ok(metadata) if is_executable(&metadata) => return Ok(located),
        Ok(_) => format!(
            "The CodeQL CLI {path} (from {origin}) is not executable. Run `chmod +x` on it, or \
             unpack the CLI again with a tool that keeps permissions."
        ),
        Err(cause) => format!(
            "There is no CodeQL CLI at {path} (from {origin}): {cause}. Give the path of the \
             `{PROGRAM}` program, or of its folder."
        ),
    };
    Err(RunError::setup(message))
}

#[cfg(unix)]
fn is_executable(metadata: &fs::Metadata) -> bool {
    metadata.is_file() && std::os::unix::fs::MetadataExt::mode(metadata) & 0o111 != 0
}

#[cfg(not(unix))]
fn is_executable(metadata: &fs::Metadata) -> bool {
    metadata.is_file()
}

fn installed() -> impl Iterator<Item = Located> {
    let on_path = search_path().into_iter();
    let mut folders: Vec<_> = on_path.map(|folder| (folder, Origin::SearchPath)).collect();
    if let Some(user) = BaseDirs::new() {
        folders.extend(vs_code_copies(&user).map(|folder| (folder, Origin::VsCode)));
        folders.extend(gh_copies(&user).map(|folder| (folder, Origin::GhExtension)));
    }
    folders.into_iter().map(|(folder, origin)| Located {
        path: folder.join(PROGRAM),
        origin,
    })
}

fn vs_code_copies(user: &BaseDirs) -> impl Iterator<Item = PathBuf> {
    let desktop = ["Code", "Code - Insiders", "VSCodium"].map(|name| user.config_dir().join(name));
    let remote = [
        ".vscode-server",
        ".vscode-server-insiders",
        ".vscode-remote",
    ]
    .map(|name| user.home_dir().join(name).join("data"));
    let storage = "User/globalStorage/github.vscode-codeql";
    let editors = desktop.into_iter().chain(remote);
    editors
        .flat_map(move |editor| newest_first(&editor.join(storage), "distribution"))
        .map(|distribution| distribution.join("codeql"))
}

fn gh_copies(user: &BaseDirs) -> impl Iterator<Item = PathBuf> {
    let gh = match env::var_os("XDG_DATA_HOME").map(PathBuf::from) {
        Some(data) if data.is_absolute() => data.join("gh"),
        _ if cfg!(windows) => user.data_local_dir().join("GitHub CLI"),
        _ => user.home_dir().join(".local/share/gh"),
    };
    newest_first(&gh.join("extensions/gh-codeql/dist/release"), "v").into_iter()
}

/// The entries named `prefix` and then numbers, as in `distribution12` or `v2.26.1`.
fn newest_first(folder: &Path, prefix: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut numbered: Vec<(Vec<u32>, PathBuf)> = entries
        .filter_map(|entry| {
            let name = entry.file_name();
            let numbers = name.to_str()?.strip_prefix(prefix)?.split('.');
            let numbers = numbers.map(|number| number.parse().unwrap_or(0));
            Some((numbers.collect(), entry.path()))
        })
        .collect();
    numbered.sort();
    numbered.into_iter().rev().map(|(_, path)| path).collect()
}
