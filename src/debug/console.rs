//! Evaluating what the user types, in a frame.

use std::collections::HashSet;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use super::{InspectError, Place, Value, analyzed};
use crate::base::text::{counted, one_line};
use crate::debug::model::{
    Body, Fragment, LineCol, Scope, Source, VarNames, Variable, fallback, file_frame, root_frame,
    stack_at, variables_of,
};
use crate::debug::probe::{Prober, RowQuery, RowSet, sample};
use crate::engine::{Engines, Program};
use crate::ide::{Completion, complete_line};
use crate::semantics::ParsedFile;
use crate::syntax::ast::{ExprKind, Item, Select};
use crate::syntax::{self, SyntaxError};

/// `reached` has the rows of the frame's current step as its context.
pub async fn evaluate_in(
    prober: &Prober<'_>,
    reached: &Body,
    text: &str,
) -> Result<Value, InspectError> {
    let first_word = syntax::tokens(text)
        .find(|token| !token.kind.is_trivia())
        .map(|token| token.span.of(text));
    let (answer, is_formula) = match first_word {
        Some("from" | "where" | "select") => (query(prober, reached, text).await?, false),
        _ => {
            term(
                prober,
                reached,
                &Fragment::typed(&reached.decl, &reached.variables, text).map_err(unparsable)?,
            )
            .await?
        }
    };
    let summary = match answer.count {
        _ if is_formula => (answer.count > 0).to_string(),
        0 => "no rows".to_owned(),
        count => {
            let set = answer.open()?;
            if set.columns().len() == 1 {
                sample(&set, 0)?
            } else {
                counted(count, "row")
            }
        }
    };
    Ok(Value {
        summary,
        rows: answer.titled(one_line(text)).filter(|_| !is_formula),
    })
}

/// Also says whether the answer is only yes or no.
async fn term(
    prober: &Prober<'_>,
    reached: &Body,
    fragment: &Rc<Fragment>,
) -> Result<(RowSet, bool), InspectError> {
    // What does not use the frame's variables has its value even where the frame has no rows.
    let unrestricted = reached.unrestricted();
    let body = if fragment.variables.is_empty() {
        &unrestricted
    } else {
        reached
    };
    let holding = |formulas| RowQuery::Rows {
        formulas,
        columns: fragment.variables.clone(),
    };
    let (sema, expr) = (prober.sema, fragment.expr.unwrapped());
    let as_formula = match &expr.kind {
        ExprKind::Call(call) => !sema
            .would_have_result(&body.decl.source.path, body.span.start, expr)
            .unwrap_or_else(|| fallback::has_result(sema, call)),
        kind => is_formula(kind),
    };
    let query = if as_formula {
        holding(vec![fragment.clone()])
    } else if fragment.as_variable().is_some() && !fragment.variables.is_empty() {
        holding(Vec::new())
    } else {
        RowQuery::Value(fragment.clone())
    };
    let rows = prober.typed_rows(body, &query).await?;
    Ok((rows, as_formula && fragment.variables.is_empty()))
}

fn is_formula(kind: &ExprKind) -> bool {
    use ExprKind::*;
    matches!(
        kind,
        And(_)
            | Or(_)
            | Implies(..)
            | Not(_)
            | If { .. }
            | Quantified { .. }
            | HasValue(_)
            | Compare { .. }
            | In { .. }
            | InstanceOf { .. }
            | Always
            | Never
    )
}

async fn query(prober: &Prober<'_>, reached: &Body, text: &str) -> Result<RowSet, InspectError> {
    let typed = Rc::new(Source::new(
        Path::new(""),
        Arc::new(ParsedFile::new(text.into())),
    ));
    if let Some(error) = typed.errors.first() {
        return Err(unparsable(error.clone()));
    }
    let [Item::Select(select)] = typed.tree.items.as_slice() else {
        return Err(InspectError::input(
            "type one formula, one expression or one `from … select`",
        ));
    };
    // The typed variables hide the frame's of the same name.
    let redeclares = |name: &str| {
        select
            .variables
            .iter()
            .any(|variable| variable.name.text == name)
    };
    let mut body = reached.clone();
    if body
        .variables
        .iter()
        .any(|variable| redeclares(&variable.name))
    {
        body = body.unrestricted();
        body.variables
            .retain(|variable| !redeclares(&variable.name));
    }
    let parts = |body: &Body| {
        syntax::Node::Select(select)
            .roots()
            .map(|expr| Fragment::typed_part(&body.decl, &body.variables, text, expr))
            .collect::<Vec<_>>()
    };
    let shared = variables_of(&parts(&body));
    let root = prober.sema.source(&prober.program.query)?;
    let is_query = root
        .path
        .extension()
        .is_some_and(|extension| extension == "ql");
    let is_at_top = Rc::ptr_eq(&root, &body.decl.source)
        && body.decl.scope.modules.is_empty()
        && body.decl.class.is_none();
    if !(is_query && is_at_top) {
        // A library cannot hold a select clause, but it can hold most of what one says.
        if shared.is_empty() {
            body = body.unrestricted();
        }
        body.variables.extend(
            select.variables.iter().map(|variable| {
                Variable::local(prober.sema, &Scope::end_of_file(&typed), variable)
            }),
        );
        if let Some(answer) = select_in_place(prober, &body, select, parts(&body)).await {
            return answer;
        } else if !is_query || !shared.is_empty() {
            return Err(InspectError::input(
                "in this frame, select only variables or one expression",
            ));
        }
    }
    let text = text.to_owned();
    prober
        .typed_rows(&body, &RowQuery::Select { text, shared })
        .await
}

/// `parts` are the condition, if there is one, and the columns. `None` if they take a real query.
async fn select_in_place(
    prober: &Prober<'_>,
    body: &Body,
    select: &Select,
    mut parts: Vec<Rc<Fragment>>,
) -> Option<Result<RowSet, InspectError>> {
    let columns = parts.split_off(select.condition.iter().len());
    if columns.iter().all(|column| column.as_variable().is_some()) {
        let columns: VarNames = columns
            .iter()
            .filter_map(|column| column.as_variable())
            .map(str::to_owned)
            .collect();
        let query = RowQuery::Rows {
            formulas: parts,
            columns,
        };
        return Some(prober.typed_rows(body, &query).await);
    }
    let [column] = columns.as_slice() else {
        return None;
    };
    let body = Body {
        context: [&body.context[..], &parts].concat(),
        ..body.clone()
    };
    Some(
        prober
            .typed_rows(&body, &RowQuery::Value(column.clone()))
            .await,
    )
}

fn unparsable(error: SyntaxError) -> InspectError {
    InspectError::input(error.message)
}

/// The names that can follow `text` in the frame at `focus`, else in the root query. Blocks.
pub fn completions(
    engines: &Engines,
    program: &Program,
    focus: Option<&Place>,
    text: &str,
) -> Vec<String> {
    let found = described_completions(engines, program, focus, text);
    let mut seen = HashSet::new();
    let names = found.into_iter().map(|completion| completion.text);
    names.filter(|name| seen.insert(name.clone())).collect()
}

/// As [`completions`], with each name's signature and documentation.
pub(crate) fn described_completions(
    engines: &Engines,
    program: &Program,
    focus: Option<&Place>,
    text: &str,
) -> Vec<Completion> {
    let sema = analyzed(engines, program);
    let frame = match focus {
        Some(Place { file, position }) => stack_at(&sema, file, LineCol::from(*position))
            .ok()
            .and_then(|mut stack| stack.pop()),
        None => root_frame(&sema, &program.query)
            .or_else(|_| file_frame(&sema, &program.query))
            .ok(),
    };
    let Some(body) = frame.map(|frame| frame.body) else {
        return Vec::new();
    };
    let offset = body.span.start;
    complete_line(&sema.analysis, &body.decl.source.path, offset, text)
}
