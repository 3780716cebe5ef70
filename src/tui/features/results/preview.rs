//! Showing the source of the row under the cursor, and opening it.

use std::path::PathBuf;
use std::sync::Arc;

use crate::base::text::{FileRange, Range, Span};
use crate::results::{Region, SourceError, SourceFile, Sources};
use crate::tui::app::App;
use crate::tui::panes::results::why_no_place;
use crate::tui::panes::source::{Colouring, Document, role_of};
use crate::tui::ui::{JobControl, Pane, Slot};

const READING: Slot = Slot("results-preview");
const COLOURING: Slot = Slot("results-colours");

#[derive(Default)]
pub struct Preview {
    /// The file that was read last, by its path in the results.
    last: Option<(String, Loaded)>,
    /// Whether the source pane is showing something of ours.
    showing: bool,
}

#[derive(Clone)]
struct Loaded {
    sources: Sources,
    file: Arc<SourceFile>,
    document: Document,
}

/// In a word or two, why a file is not shown.
fn absence(error: &SourceError) -> &'static str {
    match error {
        SourceError::NotArchived { .. } => "not in the source archive",
        SourceError::NoArchive { .. } => "the database has no sources",
        SourceError::NoDatabase { .. } => "not on this machine",
        SourceError::Unreadable { .. } => "cannot be read",
        SourceError::TooLarge { .. } => "too large to show",
    }
}

enum Wanted {
    Place(Sources, String, Region),
    /// With the reason.
    Nowhere(String),
}

fn wanted(app: &App) -> Option<Wanted> {
    let page = app.results.page()?;
    if let Some(view) = &page.view {
        return view
            .place()
            .map(|(sources, path, region)| Wanted::Place(sources, path, region));
    }
    let location = page.table()?.current_location()?;
    Some(match location.place() {
        Some(place) => Wanted::Place(page.sources().clone(), place.path.to_string(), place.region),
        None => Wanted::Nowhere(why_no_place(location)),
    })
}

/// Makes the source pane show the row under the cursor, while the focus stays in the table.
pub fn follow(app: &mut App) {
    app.jobs.abandon(READING);
    if app.focus() != Pane::Results {
        return;
    }
    match wanted(app) {
        None => end(app),
        Some(Wanted::Nowhere(reason)) => explain(app, &reason),
        Some(Wanted::Place(sources, path, region)) => {
            load(app, sources, path, move |app, outcome| match outcome {
                _ if app.focus() != Pane::Results => {}
                Ok(loaded) => {
                    app.features.results.preview.showing = true;
                    app.source
                        .preview(loaded.document, range_in(&loaded.file, region));
                }
                Err(error) => explain(app, &error.to_string()),
            })
        }
    }
}

pub fn end(app: &mut App) {
    app.jobs.abandon(READING);
    if std::mem::take(&mut app.features.results.preview.showing) {
        app.source.end_preview();
    }
}

/// Gives the row's source a tab of its own, and the focus.
pub fn open(app: &mut App) {
    match wanted(app) {
        None => app.info("This row has no location"),
        Some(Wanted::Nowhere(reason)) => app.warn(reason),
        Some(Wanted::Place(sources, path, region)) => {
            load(app, sources, path, move |app, outcome| {
                let Loaded { file, document, .. } = match outcome {
                    Ok(loaded) => loaded,
                    Err(error) => return app.warn(error),
                };
                match (file.is_original, range_in(&file, region)) {
                    (true, Some(range)) => app.open_at(&FileRange {
                        file: file.path.clone().into(),
                        range,
                    }),
                    (true, None) => app.open_file(file.path.as_ref()),
                    (false, range) => app.open_document(document, range),
                }
                if !file.reaches(region) {
                    app.warn(format!(
                        "{} has no line {}; it is not the file that was analysed",
                        file.path, region.start_line
                    ));
                }
            })
        }
    }
}

/// Only replaces a preview, so that rows without source do not open a pane to say so.
fn explain(app: &mut App, reason: &str) {
    if app.features.results.preview.showing {
        let text = format!("No source to show:\n{}", reason.replace("; ", ";\n")).into();
        app.source.preview(
            Document {
                path: "no source".into(),
                title: "no source".into(),
                text,
                colouring: Colouring::Plain,
            },
            None,
        );
    }
}

/// Calls `then` at once for the file that was last asked for, and otherwise once it has been read.
fn load(
    app: &mut App,
    sources: Sources,
    path: String,
    then: impl FnOnce(&mut App, Result<Loaded, SourceError>) + Send + 'static,
) {
    if let Some((last, loaded)) = &app.features.results.preview.last
        && *last == path
        && std::ptr::eq(loaded.sources.excerpts(), sources.excerpts())
    {
        return then(app, Ok(loaded.clone()));
    }
    let read = move |_| {
        let outcome = sources.read(&path).map(|file| Loaded {
            document: document_of(&file, &sources),
            file,
            sources,
        });
        (path, outcome)
    };
    app.job()
        .replacing(READING)
        .blocking(read, |app, (path, outcome)| {
            app.results.missing_source = outcome
                .as_ref()
                .err()
                .map(|error| (path.clone(), absence(error)));
            app.features.results.preview.last = outcome.clone().ok().map(|loaded| (path, loaded));
            if let Some(file) = outcome.as_ref().ok().map(|loaded| loaded.file.clone()) {
                // The text shows first. The draw that follows this job brings its colours.
                let colour = move |control: JobControl| {
                    if !control.is_cancelled() {
                        file.highlight();
                    }
                };
                app.job().replacing(COLOURING).blocking(colour, |_, ()| {});
            }
            then(app, outcome);
        });
}

fn range_in(file: &SourceFile, region: Region) -> Option<Range> {
    file.span(region)
        .map(|span| file.lines.range(&file.text, span))
}

/// The file as the source pane shows it. Its colours appear once [`SourceFile::highlight`] has been called.
pub fn document_of(file: &Arc<SourceFile>, sources: &Sources) -> Document {
    let coloured = file.clone();
    let highlighter = move |view: Span| {
        let all = coloured.highlighted().unwrap_or_default();
        let in_view = all[all.partition_point(|(span, _)| span.end <= view.start)..]
            .iter()
            .take_while(|(span, _)| span.start < view.end);
        in_view
            .filter_map(|&(span, highlight)| Some((span, role_of(highlight)?)))
            .collect()
    };
    let archive = sources
        .database()
        .filter(|_| !file.is_original)
        .map(|root| format!("{}/src.zip/", root.display()));
    Document {
        path: PathBuf::from(archive.unwrap_or_default() + &file.path),
        title: file
            .path
            .rsplit(['/', '\\'])
            .next()
            .unwrap_or_default()
            .to_owned(),
        text: file.text.as_str().into(),
        colouring: Colouring::Given(Arc::new(highlighter)),
    }
}
