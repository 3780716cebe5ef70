//! Checks of the query server.

use std::time::{Duration, Instant};

use super::fixture::{Fixture, LIBRARY, LIBRARY_TEXT, listed};
use super::{Seen, verdict};
use crate::base::text::{ColumnUnit, Position, counted};
use crate::base::{CancellationToken, RunErrorKind};
use crate::engine::codeql::evaluate::CONVERTED;
use crate::engine::codeql::server_guard::{RESTARTING, ServerGuard};
use crate::engine::{Job, Target};
use crate::results::ResultSet;
use crate::workspace::Overlay;

const CONJUNCTS: &str =
    "from int n, int m\nwhere n in [1 .. 9] and m = n * n and n > 7\nselect m\n";
const FIRST_TWO: &str = "n in [1 .. 9] and m = n * n";

impl Fixture<'_> {
    pub async fn whole_query(&self) -> Seen {
        let started = Instant::now();
        let rows = self.rows(self.job()).await?.row_count();
        let millis = started.elapsed().as_millis();
        verdict(
            rows == 2,
            format!("{} after {millis} ms", counted(rows, "row")),
        )
    }

    pub async fn result_kinds(&self) -> Seen {
        let set = self.rows(self.job()).await?;
        let is_placed = set.rows().flatten().all(|row| {
            row.iter()
                .any(|cell| cell.location().url().contains("/things.txt:"))
        });
        let rows = listed(&set);
        if is_placed && rows == "one, -7, é, 1.5, true; two, -7, é, 1.5, true" {
            Ok(self.kinds(&set))
        } else {
            verdict(false, format!("{rows}; {}", self.kinds(&set)))
        }
    }

    pub async fn big_integers(&self) -> Seen {
        let text =
            "QlBuiltins::BigInt big() { result = 2.toBigInt().pow(70) }\nselect big().toString()\n";
        let set = self.rows(self.selection(text, "big", false)?).await?;
        let value = listed(&set);
        verdict(
            value == "1180591620717411303424",
            format!("{value}, {}", self.kinds(&set)),
        )
    }

    fn kinds(&self, set: &ResultSet) -> String {
        let kinds: Vec<_> = set
            .columns()
            .iter()
            .map(|column| column.kind.name())
            .collect();
        let reader = if self.has_logged(CONVERTED) {
            "through `bqrs decode`"
        } else {
            "directly"
        };
        format!("{}, read {reader}", kinds.join(" "))
    }

    pub async fn evaluator_log(&self) -> Seen {
        let job = self.job_for("from int n\nwhere n in [1 .. 99] and n % 7 = 3\nselect n\n")?;
        let file = job.output.join(Job::EVALUATOR_LOG);
        self.rows(job).await?;
        let log = std::fs::read_to_string(file).unwrap_or_default();
        let predicates = log.matches("\"PREDICATE_STARTED\"").count() as u64;
        let counts = if log.contains("\"counts\"") {
            "with"
        } else {
            "without"
        };
        verdict(
            predicates > 0,
            format!(
                "{}, {counts} tuple counts",
                counted(predicates, "predicate")
            ),
        )
    }

    fn chosen(&self, text: &str) -> Job {
        let place = self.place(LIBRARY, text, "Chosen");
        let target = Target::Selection {
            place,
            count_only: false,
        };
        Job {
            target,
            ..self.job()
        }
    }

    pub async fn selection_in_context(&self) -> Seen {
        let rows = listed(&self.rows(self.chosen(LIBRARY_TEXT)).await?);
        verdict(
            rows == "2; 4; 6; 8",
            format!("an abstract class holds {rows}"),
        )
    }

    pub async fn selection_columns(&self) -> Seen {
        let whole = format!("{FIRST_TWO} and n > 7");
        let set = self.rows(self.selection(CONJUNCTS, &whole, false)?).await?;
        let titles = set.titles().collect::<Vec<_>>().join(", ");
        verdict(
            titles == "n, m" || titles == "m, n",
            format!("{titles} in {}", set.name()),
        )
    }

    pub async fn partial_selection(&self) -> Seen {
        match self
            .rows(self.selection(CONJUNCTS, FIRST_TWO, false)?)
            .await
        {
            Ok(set) => verdict(
                set.row_count() == 9,
                format!("accepted, {}", counted(set.row_count(), "row")),
            ),
            Err(failure) if failure.kind == RunErrorKind::Compilation => {
                Ok("refused; select a whole conjunction, or put a part in parentheses".into())
            }
            Err(failure) => Err(failure),
        }
    }

    pub async fn parenthesised_selection(&self) -> Seen {
        let text = CONJUNCTS.replace(FIRST_TWO, &format!("({FIRST_TWO})"));
        let mut seen = Vec::new();
        for (part, name) in [
            (FIRST_TWO.to_owned(), "inside"),
            (format!("({FIRST_TWO})"), "including"),
        ] {
            let rows = self.rows(self.selection(&text, &part, false)?).await;
            seen.push((name, rows.map(|set| set.row_count()).ok()));
        }
        let describe = |(name, rows): &(&str, Option<u64>)| {
            format!(
                "{} {name} them",
                rows.map_or("refused".into(), |rows| counted(rows, "row"))
            )
        };
        let described: Vec<_> = seen.iter().map(describe).collect();
        verdict(
            seen.iter().any(|(_, rows)| *rows == Some(9)),
            described.join(", "),
        )
    }

    pub async fn count_only(&self) -> Seen {
        let set = self
            .rows(self.selection(CONJUNCTS, "n in [1 .. 9]", true)?)
            .await?;
        let rows = listed(&set);
        verdict(rows.split("; ").any(|row| row == "Total tuples, 9"), rows)
    }

    pub async fn column_unit(&self) -> Seen {
        let text = "from string s, int n\nwhere s = \"🙂🙂🙂🙂🙂🙂🙂🙂🙂🙂🙂🙂\" and n = [1, 2, 3] and n > 2\nselect s\n";
        let rows = listed(
            &self
                .rows(self.selection(text, "n = [1, 2, 3]", false)?)
                .await?,
        );
        let known = async |guard: ServerGuard| Ok(guard.state.column_unit);
        let unit = match self.engine.with_server(known).await? {
            Some(ColumnUnit::Characters) => "code points",
            _ => "UTF-16 units",
        };
        verdict(
            rows == "1; 2; 3",
            format!("{unit}; a selection after emoji holds {rows}"),
        )
    }

    pub async fn library_overlay(&self) -> Seen {
        let text = LIBRARY_TEXT.replace("[1 .. 9]", "[1 .. 5]");
        let files = [(self.place(LIBRARY, "", "").file, text.as_str().into())].into();
        let job = Job {
            overlay: Overlay { files },
            ..self.chosen(&text)
        };
        let rows = listed(&self.rows(job).await?);
        verdict(rows == "2; 4", format!("the changed class holds {rows}"))
    }

    pub async fn unbound_variable(&self) -> Seen {
        let job = self.job_for("from int n\nwhere n > 1\nselect n\n")?;
        let outcome = self.evaluate(job, CancellationToken::new()).await;
        let found = outcome
            .diagnostics
            .iter()
            .find(|error| error.is_unbound_variable());
        match found.and_then(|error| Some((&error.message, error.place.as_ref()?.range.start))) {
            Some((message, Position { line, column })) => Ok(format!("{line}:{column}: {message}")),
            None => verdict(
                false,
                outcome
                    .result
                    .map_or_else(|error| error.message, |_| "it compiles".into()),
            ),
        }
    }

    pub async fn invalid_selection(&self) -> Seen {
        let job = self.selection(CONJUNCTS, "m\nwhere n", false)?;
        let outcome = self.evaluate(job, CancellationToken::new()).await;
        match outcome
            .diagnostics
            .into_iter()
            .find(|error| error.is_invalid_selection())
        {
            Some(refusal) => Ok(refusal.message),
            None => outcome.result.map(|_| "accepted".into()),
        }
    }

    pub async fn no_database(&self) -> Seen {
        let mut job = self.job();
        job.program.database = None;
        job.program.query = self.root.join("Loose.ql");
        job.overlay
            .files
            .insert(job.program.query.clone(), "select 6 * 7\n".into());
        let rows = listed(&self.rows(job).await?);
        verdict(rows == "42", format!("a query in no pack gives {rows}"))
    }

    pub async fn cancel(&self) -> Seen {
        self.rows(self.job()).await?;
        let slow = "int slow(int n) {\n  n = 0 and result = 0\n  or\n  n in [1 .. 2000000] and result = (slow(n - 1) + n) % 9\n}\n\
                    select slow(2000000)\n";
        let cancel = CancellationToken::new();
        let timer = async {
            tokio::time::sleep(Duration::from_secs(1)).await;
            cancel.cancel();
            Instant::now()
        };
        let (outcome, cancelled) =
            tokio::join!(self.evaluate(self.job_for(slow)?, cancel.clone()), timer);
        match outcome.result {
            Ok(_) => return Ok("not tried: the slow query ended first".into()),
            Err(failure) if failure.kind != RunErrorKind::Cancelled => return Err(failure),
            Err(_) => self.rows(self.job()).await?,
        };
        let how = if self.has_logged(RESTARTING) {
            "ignored, so the server was replaced"
        } else {
            "obeyed"
        };
        Ok(format!(
            "{how}; the next rows came {} ms later",
            cancelled.elapsed().as_millis()
        ))
    }
}
