//! Fetching the rows that a [`RowQuery`] asks for.

use super::builder::ProbeBuilder;
use super::edits::SourceEdits;
use super::prober::{ProbeOutput, Prober, Reply, RunOptions};
use super::row_query::RowQuery;
use super::row_set::{Fetch, RowSet};
use crate::debug::model::{Body, Funnel};
use crate::debug::{Count, InspectError, Problem};
use crate::results::Bqrs;

/// Rows are fetched along with their count where there can be no more than this many.
pub const SMALL: u64 = 10_000;

pub enum Fetched {
    Rows(RowSet),
    Unbound,
    TooSlow,
}

impl Prober<'_> {
    /// `None` if the query leaves a variable unbound.
    pub async fn rows(
        &self,
        body: &Body,
        query: &RowQuery,
        fetch: Fetch,
    ) -> Result<Option<RowSet>, InspectError> {
        let options = RunOptions {
            description: &query.description(body),
            fetch,
            is_limited: false,
        };
        Ok(match self.fetch(body, query, options).await? {
            Fetched::Rows(rows) => Some(rows),
            Fetched::Unbound | Fetched::TooSlow => None,
        })
    }

    /// As [`Prober::rows`], for the user's own text, where an unbound variable is an error.
    pub async fn typed_rows(&self, body: &Body, query: &RowQuery) -> Result<RowSet, InspectError> {
        self.rows(body, query, Fetch::Rows).await?.ok_or_else(|| {
            let known = self.cache.known.borrow();
            let said = known
                .unbound
                .get(&query.key(body))
                .map_or("a variable is not bound", |said| said.trim_end_matches('.'));
            InspectError::input(format!(
                "{said}; give it a finite set of values, as in `n in [1 .. 9]`"
            ))
        })
    }

    /// The rows of a step. Where compiles are slow, the same probe fetches those of the later
    /// steps that have the same columns, if they are known to be few.
    pub async fn step_rows(
        &self,
        funnel: &Funnel,
        step: usize,
    ) -> Result<Option<RowSet>, InspectError> {
        let (body, counts) = (&funnel.body, self.counts(funnel));
        if counts[step] == Count::Unbound {
            return Ok(None);
        }
        let (query, columns) = (RowQuery::step(body, step), funnel.columns(step));
        let is_alike = |&later: &usize| {
            matches!(counts[later], Count::Rows(..=SMALL))
                && funnel.stages[later].columns.is_subset(&columns)
        };
        let steps: Vec<_> = (step..counts.len()).take_while(is_alike).take(16).collect();
        if self.engine.probe_costs().has_slow_compiler
            && steps.len() > 1
            && !columns.is_empty()
            && !body.decl.scope.is_in_parameterized_module()
            && self.cached(body, &query, Fetch::Rows).is_none()
            && let Some(all) =
                (self.rows(body, &RowQuery::Steps(steps.clone()), Fetch::Rows)).await?
        {
            for step in steps {
                let rows = Ok(Some(all.of_step(step, self.cache.new_file())?));
                let key = RowQuery::step(body, step).key(body);
                self.cache.known.borrow_mut().rows.insert(key, rows);
            }
        }
        self.rows(body, &query, Fetch::Rows).await
    }

    /// The rows of the root query as it is.
    pub async fn whole_query(&self) -> Result<RowSet, InspectError> {
        let options = RunOptions {
            description: "Comparing the engines' rows",
            fetch: Fetch::Rows,
            is_limited: false,
        };
        match self
            .run(&SourceEdits::default().into_probe(), options)
            .await?
        {
            Reply::Answered(output) => {
                RowSet::of_query(&output.results, self.cache.new_file(), self.engine.kind())
            }
            Reply::Refused(errors) => Err(self.failed(errors.into_error())),
            Reply::TooSlow(_) => Err(InspectError::Cancelled),
        }
    }

    fn cached(
        &self,
        body: &Body,
        query: &RowQuery,
        fetch: Fetch,
    ) -> Option<Result<Option<RowSet>, Problem>> {
        match self.cache.known.borrow().rows.get(&query.key(body))? {
            Ok(Some(RowSet { file: None, .. })) if fetch == Fetch::Rows => None,
            known => Some(known.clone()),
        }
    }

    pub(super) async fn fetch(
        &self,
        body: &Body,
        query: &RowQuery,
        mut options: RunOptions<'_>,
    ) -> Result<Fetched, InspectError> {
        let (root, engine) = (self.sema.source(&self.program.query)?, self.engine.kind());
        let mut found = self.cached(body, query, options.fetch);
        while found.is_none() {
            let build = |builder: ProbeBuilder, body: &Body| {
                Some((builder.row_query(&root, body, query), ()))
            };
            found = match self.submit(body, options, build).await? {
                None | Some((Reply::TooSlow(_), ())) => return Ok(Fetched::TooSlow),
                Some((Reply::Refused(errors), ())) if errors.say_unbound(body) => {
                    let mut known = self.cache.known.borrow_mut();
                    known
                        .unbound
                        .insert(query.key(body), errors.first_message().to_owned());
                    Some(Ok(None))
                }
                Some((Reply::Refused(errors), ())) => match self.refused(errors) {
                    InspectError::Problem(problem) => Some(Err(problem)),
                    cancelled => return Err(cancelled),
                },
                Some((Reply::Answered(ProbeOutput { ref results, .. }), ())) => {
                    let kept = self.cache.new_file();
                    let rows = match (query, options.fetch) {
                        (RowQuery::Select { .. }, _) => {
                            Some(RowSet::of_query(results, kept, engine)?)
                        }
                        (_, Fetch::Rows) => Some(RowSet::of_selection(results, kept, engine)?),
                        (_, Fetch::Count) => RowSet::counted(&Bqrs::open(results)?, engine),
                    };
                    // A count in a layout that we do not know is replaced by counting the rows.
                    options.fetch = Fetch::Rows;
                    rows.map(|rows| Ok(Some(rows)))
                }
            };
            if let Some(found) = &found {
                let mut known = self.cache.known.borrow_mut();
                known.rows.insert(query.key(body), found.clone());
            }
        }
        let rows = found.transpose().map_err(InspectError::Problem)?.flatten();
        Ok(rows.map_or(Fetched::Unbound, Fetched::Rows))
    }
}
