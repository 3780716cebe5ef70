//! Rows as the protocol's scopes and variables, read from their files a page at a time.

use std::ops::Range;
use std::path::Path;

use ::dap::requests::VariablesArguments;
use ::dap::types::{Variable, VariablesArgumentsFilter};
use serde_json::{Value, json};

use super::wire::RequestError;
use crate::base::text::{counted, visible};
use crate::results::{Bqrs, BqrsError, Cell, ResultSet};
use crate::session::{Count, Frame, Inspection, Rows, Step};

/// A client that asks for no page gets more rows than this as a tree of ranges.
const PAGE: u64 = 100;
const LARGEST_PAGE: u64 = 10_000;
/// The rows that are printed after an evaluation.
const PREVIEW: u64 = 20;

#[derive(Default)]
pub struct Variables {
    /// Of the last evaluation, until the next step.
    pub results: Option<Bqrs>,
    containers: Vec<Container>,
    /// References are not reused, so that one from an earlier stop is an error, not other rows.
    expired: i64,
}

#[derive(Clone)]
pub enum Container {
    Rows(ResultSet, Range<u64>),
    Fields(Vec<(String, String)>),
    /// Rows that the session has yet to evaluate.
    Unevaluated(Inspection),
}

pub enum Lookup {
    Found(Vec<Variable>),
    Needs(Inspection),
}

impl Container {
    pub fn of(rows: &Rows) -> Result<Container, RequestError> {
        let file = Bqrs::open(&rows.results)?;
        Ok(file
            .main_set()
            .map_or(Container::Fields(Vec::new()), Container::whole))
    }

    pub fn note(text: String) -> Container {
        Container::Fields(vec![("note".into(), text)])
    }

    fn whole(set: &ResultSet) -> Container {
        Container::Rows(set.clone(), 0..set.row_count())
    }
}

impl Variables {
    pub fn clear(&mut self) {
        self.expired += self.containers.drain(..).count() as i64;
    }

    pub fn add(&mut self, container: Container) -> i64 {
        self.containers.push(container);
        self.expired + self.containers.len() as i64
    }

    /// `index` is the frame's, from the innermost.
    pub fn scopes(&mut self, frame: &Frame, index: usize) -> Vec<Value> {
        let results = self.results.as_ref().filter(|_| index == 0);
        let mut sets = results.map(|file| file.sets().to_vec()).unwrap_or_default();
        sets.sort_by_key(|set| set.name() != "#select");
        let scope = |set: &ResultSet| {
            self.scope(
                set.name(),
                Container::whole(set),
                Some(set.row_count()),
                false,
            )
        };
        let mut scopes: Vec<_> = sets.iter().map(scope).collect();
        let Some(step) = frame.steps.get(frame.current) else {
            return scopes;
        };
        let rows = Container::Unevaluated(Inspection::FrameRows(index));
        let steps = frame
            .steps
            .iter()
            .zip(1..)
            .map(|(step, number)| (format!("step {number}"), describe_step(step)));
        let mut facts: Vec<_> = steps.collect();
        facts.extend(
            frame
                .constraint
                .clone()
                .map(|formula| ("where".into(), formula)),
        );
        facts.extend(frame.note.clone().map(|note| ("note".into(), note)));
        scopes.push(self.scope("Rows", rows, step.count.rows(), false));
        scopes.push(self.scope("Steps", Container::Fields(facts), None, false));
        if index == 0 && frame.current > 0 {
            scopes.push(self.scope(
                "Dropped",
                Container::Unevaluated(Inspection::Dropped),
                None,
                true,
            ));
        }
        scopes
    }

    fn scope(
        &mut self,
        name: &str,
        container: Container,
        rows: Option<u64>,
        expensive: bool,
    ) -> Value {
        json!({
            "name": visible(name),
            "variablesReference": self.add(container),
            "indexedVariables": rows.map(clamped),
            "expensive": expensive,
        })
    }

    pub fn look_up(&mut self, request: &VariablesArguments) -> Result<Lookup, RequestError> {
        match self.container(request)?.clone() {
            Container::Unevaluated(inspection) => Ok(Lookup::Needs(inspection)),
            container => self.list(container, request).map(Lookup::Found),
        }
    }

    /// Answers a request whose rows have now been evaluated.
    pub fn fill(
        &mut self,
        request: &VariablesArguments,
        rows: Container,
    ) -> Result<Vec<Variable>, RequestError> {
        *self.container(request)? = rows.clone();
        self.list(rows, request)
    }

    fn container(&mut self, request: &VariablesArguments) -> Result<&mut Container, RequestError> {
        let index = usize::try_from(request.variables_reference.saturating_sub(self.expired + 1));
        let container = index.ok().and_then(|index| self.containers.get_mut(index));
        container
            .ok_or_else(|| RequestError::quiet("these variables are not those of the current stop"))
    }

    fn list(
        &mut self,
        container: Container,
        request: &VariablesArguments,
    ) -> Result<Vec<Variable>, RequestError> {
        let (set, all) = match (container, &request.filter) {
            (Container::Fields(_), Some(VariablesArgumentsFilter::Indexed))
            | (Container::Rows(..), Some(VariablesArgumentsFilter::Named))
            | (Container::Unevaluated(_), _) => return Ok(Vec::new()),
            (Container::Fields(fields), _) => {
                return Ok(fields
                    .iter()
                    .map(|(name, value)| variable(name, value, 0))
                    .collect());
            }
            (Container::Rows(set, all), _) => (set, all),
        };
        let positive = |number: Option<i64>| {
            number
                .filter(|number| *number > 0)
                .map(|number| number as u64)
        };
        let start = all
            .end
            .min(all.start + positive(request.start).unwrap_or(0));
        let end = positive(request.count).map_or(all.end, |count| all.end.min(start + count));
        if end - start > positive(request.count).map_or(PAGE, |_| LARGEST_PAGE) {
            return Ok(self.ranges(&set, start..end));
        }
        let row = |index| {
            let cells = set.row(index)?;
            let fields = titled(&set, &cells, |cell| match cell.location().place() {
                Some(place) => format!("{cell}  ({})", place.brief()),
                None => cell.to_string(),
            });
            let reference = self.add(Container::Fields(fields));
            Ok(variable(
                &format!("[{index}]"),
                &describe_row(&set, &cells),
                reference,
            ))
        };
        (start..end).map(row).collect()
    }

    fn ranges(&mut self, set: &ResultSet, rows: Range<u64>) -> Vec<Variable> {
        let size = PAGE.pow((rows.end - rows.start - 1).ilog(PAGE));
        let range = |start: u64| {
            let end = rows.end.min(start + size);
            let reference = self.add(Container::Rows(set.clone(), start..end));
            variable(
                &format!("[{start}..{}]", end - 1),
                &counted(end - start, "row"),
                reference,
            )
        };
        rows.clone().step_by(size as usize).map(range).collect()
    }
}

fn variable(name: &str, value: &str, variables_reference: i64) -> Variable {
    Variable {
        name: visible(name).into_owned(),
        value: visible(value).into_owned(),
        variables_reference,
        ..Variable::default()
    }
}

/// The protocol's counts have 31 bits.
pub fn clamped(count: u64) -> i64 {
    count.min(i32::MAX as u64) as i64
}

pub fn describe_step(step: &Step) -> String {
    match step.count {
        Count::Rows(rows) => format!("{}: {}", step.text, counted(rows, "row")),
        Count::Unbound => format!("{}: unbound, so joined to the next step", step.text),
        Count::Unknown => step.text.clone(),
    }
}

fn titled(
    set: &ResultSet,
    cells: &[Cell],
    show: impl Fn(&Cell) -> String,
) -> Vec<(String, String)> {
    set.titles()
        .map(String::from)
        .zip(cells.iter().map(show))
        .collect()
}

fn describe_row(set: &ResultSet, cells: &[Cell]) -> String {
    let fields = titled(set, cells, |cell| cell.to_string()).into_iter();
    fields
        .map(|(title, value)| format!("{title} = {value}"))
        .collect::<Vec<_>>()
        .join(", ")
}

/// The first rows of the main result set, and where the rest are.
pub fn preview(results: &Bqrs, path: &Path) -> String {
    let Some(set) = results.main_set() else {
        return "No result sets".into();
    };
    let rows = set.rows().take(PREVIEW as usize).flatten();
    let mut lines: Vec<_> = rows
        .map(|cells| visible(&describe_row(set, &cells)).into_owned())
        .collect();
    lines.push(match set.row_count() {
        count @ ..=PREVIEW => counted(count, "row"),
        count => format!(
            "{}; see all with: codeql-tui view \"{}\"",
            counted(count, "row"),
            path.display()
        ),
    });
    lines.join("\n")
}

impl From<BqrsError> for RequestError {
    fn from(error: BqrsError) -> RequestError {
        RequestError::quiet(error)
    }
}
