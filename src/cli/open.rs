//! `codeql-tui [PATH]`: starting the TUI.

use std::path::{Path, PathBuf};

use super::options::ProgramOptions;
use super::position::FilePosition;
use super::{Context, Error, Exit, GlobalOptions};
use crate::base::text::Position;
use crate::session::setup::Overrides;
use crate::tui::{self, Ending, Opening, Start};
use crate::workspace::{Database, Workspace, real_path};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A folder, a .code-workspace file, or FILE[:LINE[:COL]] [default: the current folder]
    #[arg(value_hint = clap::ValueHint::AnyPath)]
    pub path: Option<PathBuf>,
    #[command(flatten)]
    pub program: ProgramOptions,
}

pub fn run(args: Args, global: &GlobalOptions) -> Exit {
    let (workspace, open) = match args.path {
        Some(path) if path.is_dir() || Workspace::is_workspace_file(&path) => (Some(path), None),
        Some(path) => (None, Some(file_to_open(&path)?)),
        None => (None, None),
    };
    let context = Context::open_or(global, || {
        let here = Workspace::around(Path::new("."));
        Ok(match (workspace, &open) {
            (Some(path), _) => Workspace::open(&path)?,
            (None, Some((file, _))) if !file.starts_with(&here.root) => {
                Workspace::around(file.parent().unwrap_or(file))
            }
            (None, _) => here,
        })
    })?;
    // Faults in the options are easier to read here than on a status line.
    let overrides = args.program.overrides(global);
    overrides
        .database
        .as_deref()
        .map(Database::open)
        .transpose()?;
    if let Some(name) = &args.program.config {
        context.workspace.configuration(name)?;
    }
    let opening = open.map_or(Opening::Workspace, |(path, position)| Opening::File {
        path,
        position,
    });
    start(context, overrides, args.program.config, opening)
}

/// Hands the terminal to the TUI until the user quits.
pub fn start(
    context: Context,
    overrides: Overrides,
    configuration: Option<String>,
    opening: Opening,
) -> Exit {
    let Context {
        workspace,
        folders,
        settings,
        engines,
        ..
    } = context;
    let start = Start {
        workspace,
        folders,
        settings,
        engines,
        overrides,
        configuration,
        opening,
    };
    match tui::run(start).map_err(Error::input)? {
        Ending::Quit => Ok(()),
        Ending::Signalled => Err(Error::Interrupted),
    }
}

fn file_to_open(path: &Path) -> Result<(PathBuf, Option<Position>), Error> {
    let position = path
        .to_str()
        .filter(|_| !path.exists())
        .and_then(|digits| digits.parse().ok());
    let (file, position) = match position {
        Some(FilePosition {
            file, line, column, ..
        }) => (file, Some(Position::new(line, column.unwrap_or(1)))),
        None => (real_path(path), None),
    };
    if !file.is_file() {
        let path = path.display();
        return Err(Error::Input(format!(
            "`{path}` is not a file, a folder or a command; see --help"
        )));
    }
    Ok((file, position))
}
