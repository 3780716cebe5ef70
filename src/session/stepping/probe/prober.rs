//! Running probes, and remembering their answers until a file or the database changes.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempDir;

use super::compose::Composer;
use super::draft::{Draft, Key, Origin, Probe};
use crate::engine::{
    CancellationToken, Diagnostic, Engine, Engines, FailureKind, Job, Observer, Outcome, Overlay,
    Program, Severity,
};
use crate::results::{Bqrs, BqrsError, ResultSet};
use crate::session::stepping::model::{Body, HostKind, Names};
use crate::session::stepping::program::Loaded;
use crate::session::{Detail, Problem, ProblemKind, Rows};
use crate::text::ReadError;

/// Why an inspection did not finish.
#[derive(Debug, thiserror::Error)]
pub enum Halt {
    #[error("cancelled")]
    Cancelled,
    #[error("{}", .0.message)]
    Problem(Problem),
}

impl From<Halt> for Detail {
    fn from(halt: Halt) -> Detail {
        match halt {
            Halt::Cancelled => Detail::Cancelled,
            Halt::Problem(problem) => Detail::Failed(problem),
        }
    }
}

impl Halt {
    pub fn input(message: impl ToString) -> Halt {
        Halt::Problem(Problem {
            kind: ProblemKind::Input,
            message: message.to_string(),
            diagnostics: Vec::new(),
        })
    }

    /// `errors` are in the user's files.
    pub fn uncompilable(errors: Vec<Diagnostic>) -> Halt {
        let first = errors.first().map_or("", |error| &error.message);
        Halt::query(
            format!("the query does not compile: {first}"),
            errors.clone(),
        )
    }

    /// A cancel stands; of two problems, the `earlier` is told.
    pub fn or_problem(self, earlier: Problem) -> Halt {
        if matches!(self, Halt::Cancelled) {
            self
        } else {
            Halt::Problem(earlier)
        }
    }

    fn query(message: impl ToString, diagnostics: Vec<Diagnostic>) -> Halt {
        Halt::Problem(Problem {
            kind: ProblemKind::Query,
            message: message.to_string(),
            diagnostics,
        })
    }
}

impl From<ReadError> for Halt {
    fn from(error: ReadError) -> Halt {
        Halt::input(error)
    }
}

impl From<BqrsError> for Halt {
    fn from(error: BqrsError) -> Halt {
        Halt::query(error, Vec::new())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Count,
    Rows,
}

/// A probe's answer.
#[derive(Clone)]
pub struct Table {
    pub count: u64,
    /// Absent where only the count was asked for.
    results: Option<PathBuf>,
}

impl Table {
    pub fn titled(&self, title: String) -> Option<Rows> {
        Some(Rows {
            title,
            results: self.results.clone()?,
            count: self.count,
        })
    }

    pub fn open(&self) -> Result<ResultSet, Halt> {
        let file = self
            .results
            .as_deref()
            .ok_or_else(|| Halt::input("these rows were only counted"))?;
        Ok(Bqrs::open(file)?.choose_set(None)?.clone())
    }
}

/// What outlasts an inspection.
pub struct Ledger {
    answers: RefCell<HashMap<Key, Reply>>,
    scratch: TempDir,
    sent: Cell<u32>,
    refused: Cell<u32>,
    /// Whether the engine takes a selection of only some conjuncts. CodeQL's answer is not known.
    pub(super) takes_partial_selections: Cell<bool>,
}

#[derive(Clone)]
enum Reply {
    Table(Table),
    Refused(Vec<(Diagnostic, Origin)>),
}

impl Ledger {
    /// Keeps its files below `folder` for as long as it lives.
    pub fn new(folder: &Path) -> Result<Ledger, Halt> {
        let scratch = scratch_in(folder)?;
        let (sent, refused) = Default::default();
        Ok(Ledger {
            answers: RefCell::default(),
            scratch,
            sent,
            refused,
            takes_partial_selections: Cell::new(true),
        })
    }

    /// The result files stay, since a front end may be showing one.
    pub fn forget(&self) {
        self.answers.borrow_mut().clear();
    }

    /// How many probes the engine has evaluated, and how many it has refused.
    pub fn totals(&self) -> (u32, u32) {
        (self.sent.get() - self.refused.get(), self.refused.get())
    }
}

/// Asks the questions of one inspection.
pub struct Prober<'a> {
    pub names: &'a Names,
    pub program: &'a Program,
    pub engines: &'a Engines,
    pub engine: Arc<dyn Engine>,
    pub ledger: &'a Ledger,
    pub observer: Observer,
    pub cancel: &'a CancellationToken,
}

impl<'a> Prober<'a> {
    pub fn new(
        loaded: &'a Loaded,
        engines: &'a Engines,
        ledger: &'a Ledger,
        observer: Observer,
        cancel: &'a CancellationToken,
    ) -> Prober<'a> {
        let engine = engines.engine(loaded.setup.engine_kind());
        Prober {
            names: &loaded.names,
            program: &loaded.setup.program,
            engines,
            engine,
            ledger,
            observer,
            cancel,
        }
    }

    /// What to say of a body that leaves a variable unbound to its very end.
    pub async fn unbound(&self, body: &Body) -> Halt {
        if body.host.has_binding_set || body.inherited.is_some() || !body.constraint.is_empty() {
            let advice = "step into it from a caller, or give it a constraint such as `n = 12`";
            return Halt::input(format!(
                "{} does not bind all its variables by itself; {advice}",
                body.name
            ));
        }
        // The declaration itself must then be at fault, and the compiler has the words for that.
        let name = body.host.name;
        let probe = if name.is_empty() {
            Draft::default().whole_query()
        } else {
            Probe::plain(body.place(name))
        };
        match self
            .reply(
                &probe,
                if name.is_empty() {
                    Want::Rows
                } else {
                    Want::Count
                },
            )
            .await
        {
            Ok(Reply::Refused(errors)) => compile_problem(errors),
            Ok(Reply::Table(_)) => Halt::input(format!(
                "the conjuncts of {} do not bind all their variables",
                body.name
            )),
            Err(halt) => halt,
        }
    }

    /// Puts a question about `body`. `None` means that it leaves a variable unbound.
    pub async fn ask(
        &self,
        body: &Body,
        want: Want,
        compose: impl Fn(Composer) -> Probe,
    ) -> Result<Option<Table>, Halt> {
        let first_restriction = body
            .link
            .as_ref()
            .map(|link| (link.restriction.borrow().clone(), link.proven.get()));
        let mut is_only_suspected = false;
        loop {
            Box::pin(self.fetch_passed_values(body)).await?;
            let probe = compose(Composer::new(self.names));
            let errors = match self.reply(&probe, want).await? {
                Reply::Refused(errors) => errors,
                Reply::Table(table) => {
                    body.link.iter().for_each(|link| link.proven.set(true));
                    return Ok(Some(table));
                }
            };
            let any = |test: fn(&Diagnostic) -> bool| errors.iter().any(|(error, _)| test(error));

            if errors.iter().all(|(error, origin)| {
                error.is_unbound_variable() && is_of_question(body, &probe, origin)
            }) {
                return Ok(None);
            }
            // CodeQL's words for a selection that it will not take are not certain, so any other
            // refusal is tried again in parentheses.
            if probe.is_plain() {
                self.ledger.takes_partial_selections.set(false);
                is_only_suspected = !any(Diagnostic::is_invalid_selection);
                continue;
            }
            if std::mem::take(&mut is_only_suspected) {
                self.ledger.takes_partial_selections.set(true);
            }
            // A restriction makes the callee depend on its caller, which can close a forbidden cycle.
            let is_cycle = any(|error| error.message.to_lowercase().contains("monotonic"));
            let is_users = errors
                .iter()
                .any(|(_, origin)| matches!(origin, Origin::User(_)))
                && !is_cycle;
            match &body.link {
                Some(link) if !is_users && (is_cycle || !link.proven.get()) && link.fall_back() => {
                }
                link => {
                    if let Some((link, (restriction, proven))) =
                        link.as_ref().zip(first_restriction)
                    {
                        link.restriction.replace(restriction);
                        link.proven.set(proven);
                    }
                    return Err(compile_problem(errors));
                }
            }
        }
    }

    /// What an earlier probe like this one said: its count, or that it is unbound.
    pub(super) fn recall(&self, probe: &Probe) -> Option<Option<u64>> {
        match self.ledger.answers.borrow().get(&probe.key())? {
            Reply::Table(table) => Some(Some(table.count)),
            Reply::Refused(errors) => errors
                .iter()
                .all(|(error, _)| error.is_unbound_variable())
                .then_some(None),
        }
    }

    async fn reply(&self, probe: &Probe, want: Want) -> Result<Reply, Halt> {
        let key = probe.key();
        let suffices = |reply: &&Reply| {
            want == Want::Count || !matches!(reply, Reply::Table(Table { results: None, .. }))
        };
        if let Some(reply) = self.ledger.answers.borrow().get(&key).filter(suffices) {
            return Ok(reply.clone());
        }
        if self.cancel.is_cancelled() {
            return Err(Halt::Cancelled);
        }
        let output = scratch_in(self.ledger.scratch.path())?;
        let (overlay, target) = probe.for_engine(want == Want::Count);
        let job = Job {
            program: self.program.clone(),
            target,
            overlay: overlay.clone(),
            output: output.path().to_owned(),
        };
        let Outcome {
            result,
            diagnostics,
            ..
        } = self
            .engine
            .evaluate(job, self.observer.clone(), self.cancel.clone())
            .await;
        let reply = match result {
            Ok(results) => Reply::Table(self.keep(results, want)?),
            Err(failure) => match failure.kind {
                FailureKind::Cancelled => return Err(Halt::Cancelled),
                FailureKind::Setup => return Err(Halt::input(failure)),
                FailureKind::Compilation => {
                    Reply::Refused(located(probe, &overlay, diagnostics, failure.message))
                }
                _ => return Err(Halt::query(failure, Vec::new())),
            },
        };
        self.ledger.sent.update(|sent| sent + 1);
        self.ledger
            .refused
            .update(|refused| refused + u32::from(matches!(reply, Reply::Refused(_))));
        self.ledger.answers.borrow_mut().insert(key, reply.clone());
        Ok(reply)
    }

    /// Counts a probe's rows and, if they are wanted, moves them out of its output folder.
    fn keep(&self, results: PathBuf, want: Want) -> Result<Table, Halt> {
        if want == Want::Count {
            let count = Bqrs::open(&results)?.total_tuples();
            return Ok(Table {
                count: count.ok_or_else(|| {
                    Halt::query("the engine's count has no `Total tuples` row", Vec::new())
                })?,
                results: None,
            });
        }
        let kept = self
            .ledger
            .scratch
            .path()
            .join(format!("{}.bqrs", self.ledger.sent.get()));
        fs::rename(&results, &kept)
            .map_err(|cause| Halt::input(format!("cannot write {}: {cause}", kept.display())))?;
        Ok(Table {
            count: Bqrs::open(&kept)?.choose_set(None)?.row_count(),
            results: Some(kept),
        })
    }
}

fn scratch_in(folder: &Path) -> Result<TempDir, Halt> {
    let unwritable = |cause| {
        Halt::input(format!(
            "cannot write in {}: {cause}; free some space",
            folder.display()
        ))
    };
    TempDir::with_prefix_in("probes-", folder).map_err(unwritable)
}

/// The errors of a refusal, each with what it points at. There is always one.
fn located(
    probe: &Probe,
    overlay: &Overlay,
    diagnostics: Vec<Diagnostic>,
    message: String,
) -> Vec<(Diagnostic, Origin)> {
    let mut errors: Vec<_> = diagnostics
        .into_iter()
        .filter(|it| it.severity == Severity::Error)
        .collect();
    if errors.is_empty() {
        errors.push(Diagnostic {
            severity: Severity::Error,
            message,
            place: None,
        });
    }
    let origin = |error: &Diagnostic| {
        error
            .place
            .as_ref()
            .map_or(Origin::Question, |place| probe.origin(overlay, place))
    };
    errors
        .iter()
        .map(|error| (error.clone(), origin(error)))
        .collect()
}

/// Whether an unbound variable reported at `origin` is the question's, and no fault of the program.
/// Engines point at the variable's declaration, which a probe may share with the user's text.
fn is_of_question(body: &Body, probe: &Probe, origin: &Origin) -> bool {
    let Origin::User(place) = origin else {
        return *origin == Origin::Question;
    };
    let host = &body.host;
    let at = host
        .source
        .lines
        .offset(&host.source.text, place.range.start);
    let in_class = host
        .class
        .as_ref()
        .is_some_and(|class| (class.site.name.start..host.outside).contains(&at));
    let shares_declarations =
        probe.is_plain() || matches!(host.kind, HostKind::Characteristic { .. });
    place.file == host.source.path
        && if host.span.contains(at) {
            shares_declarations
        } else {
            in_class
        }
}

/// Generated text repeats the user's, so where the user's has errors only those are told.
fn compile_problem(errors: Vec<(Diagnostic, Origin)>) -> Halt {
    let mut diagnostics = Vec::new();
    for (error, origin) in errors {
        let place = if let Origin::User(place) = origin {
            Some(place)
        } else {
            None
        };
        diagnostics.push(Diagnostic { place, ..error });
    }
    let is_users = diagnostics.iter().any(|error| error.place.is_some());
    diagnostics.retain(|error| error.place.is_some() == is_users);
    diagnostics.dedup();
    if is_users {
        return Halt::uncompilable(diagnostics);
    }
    Halt::input(diagnostics.first().map_or("", |error| &error.message))
}
