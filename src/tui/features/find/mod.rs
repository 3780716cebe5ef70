//! Finding files, symbols, lines and text.

mod path_prompt;
mod scope;
mod search;

use std::path::{Path, PathBuf};

pub use path_prompt::{complete_path, complete_path_in};
use scope::FoundFile;
pub use search::Search;

use crate::base::text::{FileRange, LineIndex, Position, Range, name_of};
use crate::syntax;
use crate::tui::app::{App, Command, Picker, Prompt};
use crate::tui::features::Feature;
use crate::tui::panes::source::is_ql;
use crate::tui::ui::Item;
use crate::workspace::resolve_path;

pub const FEATURE: Feature = Feature::new("Finding", COMMANDS).decorations(search::decorate);

const COMMANDS: &[Command] = &[
    OPEN_FILE,
    Command::new("open-path", "Open a file by its path", ask_path).when(App::is_workbench),
    Command::new("go-to-symbol", "Go to a symbol in this file", pick_symbol)
        .keys(&["@"])
        .when(|app| app.source.active_ql().is_some()),
    Command::new(
        "find-symbol",
        "Find a symbol in the workspace or its packs",
        pick_any_symbol,
    )
    .keys(&["ctrl-t"])
    .when(App::is_workbench),
    Command::in_file("go-to-line", "Go to a line", ask_line).keys(&["ctrl-g"]),
    SEARCH,
    Command::in_file(
        "search-word",
        "Search for the name under the cursor",
        search::for_word,
    )
    .keys(&["*"]),
    NEXT_MATCH,
    PREVIOUS_MATCH,
    Command::in_file(
        "replace",
        "Replace every match of the search in this file",
        search::ask_replacement,
    )
    .when(|app| app.source.active().is_some() && app.features.search.exists()),
    Command::new(
        "search-packs",
        "Search in the workspace and its packs",
        search::ask_everywhere,
    )
    .keys(&["ctrl-f"])
    .when(App::is_workbench),
];

pub const OPEN_FILE: Command = Command::new(
    "open-file",
    "Open a file of the workspace or its packs",
    pick_file,
)
.keys(&["ctrl-p"])
.when(App::is_workbench)
.hint(35, "open");

pub const SEARCH: Command =
    Command::in_file("search", "Search in this file", search::ask).keys(&["/"]);

pub const NEXT_MATCH: Command = Command::in_file("next-match", "Go to the next match", |app| {
    search::step(app, true)
})
.keys(&[";", "f3"]);

pub const PREVIOUS_MATCH: Command =
    Command::in_file("previous-match", "Go to the previous match", |app| {
        search::step(app, false)
    })
    .keys(&[",", "shift-f3"]);

/// Lists the open files and those found last time at once, while it looks again.
fn pick_file(app: &mut App) {
    let files = app
        .source
        .buffers()
        .iter()
        .filter(|buffer| buffer.base().is_some());
    let open: Vec<_> = files
        .map(|buffer| FoundFile {
            path: buffer.path().into(),
            name: app.workspace.relative(buffer.path()).display().to_string(),
        })
        .collect();
    let known = file_items(&app.features.search.files, &open);
    let (scope, handle) = (app.search_scope(), app.handle());
    let picker = Picker::new("Open file", known, |app, path: PathBuf| {
        app.open_file(&path)
    });
    picker.load(app, move |control| {
        let mut files = scope.files_and_stock_queries(&control);
        files.sort_by_cached_key(|file| !is_ql(&file.path));
        let items = file_items(&files, &open);
        if !control.is_cancelled() {
            handle.post(|app| app.features.search.files = files);
        }
        items
    });
}

/// The `open` files come first, under the names that they have in `files`.
fn file_items(files: &[FoundFile], open: &[FoundFile]) -> Vec<Item<PathBuf>> {
    let is_in = |list: &[FoundFile], file: &FoundFile| {
        list.iter()
            .any(|other| other.path.as_os_str() == file.path.as_os_str())
    };
    let (mut first, rest): (Vec<_>, Vec<_>) = files.iter().partition(|file| is_in(open, file));
    first.extend(open.iter().filter(|file| !is_in(files, file)));
    let item = |file: &FoundFile| Item::new(&file.name, file.path.clone());
    first
        .into_iter()
        .map(|file| item(file).detail("open"))
        .chain(rest.into_iter().map(item))
        .collect()
}

fn ask_path(app: &mut App) {
    let prompt = Prompt::new("Open file", |app, typed| {
        app.open_file(&resolve_path(&app.workspace.root, typed.trim()))
    });
    app.open_popup(
        prompt
            .note("A path from the workspace's folder, or from / or ~")
            .completing(complete_path),
    );
}

/// A picker of places, each previewed in the source pane.
pub fn place_picker(title: impl Into<String>, items: Vec<Item<FileRange>>) -> Picker<FileRange> {
    Picker::new(title, items, |app, place| app.open_at(&place)).on_move(App::preview_at)
}

/// `origin` is put before each symbol's line number.
fn symbols(file: &Path, text: &str, origin: &str) -> Vec<Item<FileRange>> {
    let lines = LineIndex::new(text);
    let item = |symbol: syntax::Symbol| {
        let range = lines.range(text, symbol.name);
        let detail = format!("{}  {origin}{}", symbol.kind, range.start.line);
        Item::new(
            symbol.title,
            FileRange {
                file: file.into(),
                range,
            },
        )
        .detail(detail)
    };
    syntax::outline(&syntax::parse(text).file)
        .into_iter()
        .map(item)
        .collect()
}

fn pick_symbol(app: &mut App) {
    if let Some(buffer) = app.source.active_ql() {
        let (file, title) = (
            buffer.path().to_owned(),
            format!("Symbols in {}", buffer.title()),
        );
        app.analyse_active(
            move |text| symbols(&file, text, "line "),
            |app, items| place_picker(title, items).open(app),
        );
    }
}

fn pick_any_symbol(app: &mut App) {
    let scope = app.search_scope();
    place_picker("Symbols", Vec::new()).load(app, move |control| {
        let files = scope
            .files(&control)
            .into_iter()
            .filter(|file| is_ql(&file.path));
        let in_file = |file: FoundFile| {
            let origin = format!("{}:", name_of(&file.path));
            Some(symbols(&file.path, &scope.text(&file.path)?, &origin))
        };
        files
            .take_while(|_| !control.is_cancelled())
            .filter_map(in_file)
            .flatten()
            .collect()
    });
}

fn ask_line(app: &mut App) {
    let count = app
        .source
        .active()
        .map_or(1, |buffer| buffer.lines().line_count());
    let prompt = Prompt::new("Go to line", |app, typed| {
        let (line, column) = typed.trim().split_once(':').unwrap_or((typed.trim(), "1"));
        let (Ok(line), Ok(column)) = (line.parse::<u32>(), column.parse()) else {
            return app.warn(format!(
                "`{typed}` is not a line; type a number such as 12, or 12:5"
            ));
        };
        app.source.remember_place();
        if let Some(buffer) = app.source.active_mut() {
            buffer.show(Range::at(Position::new(
                line.min(buffer.lines().line_count()),
                column,
            )));
        }
    });
    app.open_popup(prompt.note(format!("LINE or LINE:COLUMN, up to {count}")));
}
