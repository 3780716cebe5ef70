//! The results pane: a stack of pages, each with one or more tables.
//!
//! Everything that it shows is a table over a result set: a query's rows, and also counts, paths,
//! comparisons and profiles. So the same keys work on all of them.

mod code;
mod columns;
mod draw;
mod page;
mod table;
mod view;

pub use code::CodeLabels;
pub use draw::why_no_place;
pub use page::{PageKind, ResultsPage, sources_or_none};
pub use table::{Change, Sorted, Table, Tint};
pub use view::PageView;

use crate::history::Run;

/// Whether the rows in view still answer the question that the screen asks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Freshness {
    #[default]
    Current,
    /// The query, the database or the step has changed since.
    Outdated,
    /// Other rows are on their way.
    Replacing,
}

#[derive(Default)]
pub struct ResultsPane {
    /// The last is in view, and going back uncovers the one before.
    pages: Vec<ResultsPage>,
    /// A title and a text, shown while there is no page.
    pub note: Option<(String, String)>,
    pub freshness: Freshness,
    /// Whether entities show their labels, and not the code at their locations.
    pub shows_labels: bool,
    /// A location's path whose source cannot be shown, and in a word or two why.
    pub missing_source: Option<(String, &'static str)>,
}

impl ResultsPane {
    /// Lays a page over the one in view.
    pub fn push(&mut self, page: ResultsPage) {
        if self.pages.len() == PAGE_LIMIT {
            self.pages.remove(1);
        }
        self.pages.push(page);
    }

    /// Uncovers the page beneath.
    pub fn pop(&mut self) {
        self.pages.pop();
    }

    /// Takes all pages out, and leaves the pane empty.
    pub fn take_pages(&mut self) -> Vec<ResultsPage> {
        let emptied = ResultsPane {
            shows_labels: self.shows_labels,
            ..ResultsPane::default()
        };
        std::mem::replace(self, emptied).pages
    }

    pub fn tables_mut(&mut self) -> impl Iterator<Item = &mut Table> {
        self.pages.iter_mut().flat_map(|page| &mut page.tables)
    }

    /// The recorded run that the pages in view come from.
    pub fn run(&self) -> Option<&Run> {
        self.pages.iter().rev().find_map(|page| page.run.as_ref())
    }

    pub fn can_go_back(&self) -> bool {
        self.pages.len() > 1
    }

    /// The page that the others were made from.
    pub fn first_page_mut(&mut self) -> Option<&mut ResultsPage> {
        self.pages.first_mut()
    }

    pub fn page_mut(&mut self) -> Option<&mut ResultsPage> {
        self.pages.last_mut()
    }

    pub fn page(&self) -> Option<&ResultsPage> {
        self.pages.last()
    }

    pub fn table(&self) -> Option<&Table> {
        self.page()?.table()
    }

    pub fn table_mut(&mut self) -> Option<&mut Table> {
        self.pages.last_mut()?.table_mut()
    }

    /// Whether there is no row in view.
    pub fn is_empty(&self) -> bool {
        self.table()
            .is_none_or(|table| table.view().row_count() == 0)
    }

    /// The index in its set of the row under the cursor.
    pub fn stored_index(&self) -> Option<u64> {
        self.table()?.stored_index()
    }
}

/// How many pages can be gone back through. The first always stays.
const PAGE_LIMIT: usize = 16;
