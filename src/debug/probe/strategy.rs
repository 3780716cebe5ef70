//! Choosing how a caller's rows reach a callee: the best [`Restriction`] that the engine accepts.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::builder::ProbeBuilder;
use super::cache::Known;
use super::edits::Probe;
use super::prober::{Prober, Reply, RunOptions};
use super::row_query::{RowQuery, VALUE_COLUMN};
use super::row_set::{Fetch, column_of};
use crate::debug::InspectError;
use crate::debug::model::{Argument, Body, CallContext, Literal, Restriction, ValueTable};
use crate::syntax::ast::ExprKind;

/// How many different tuples a caller may pass to a callee as QL text.
const PASSED_VALUES_LIMIT: usize = 500;

impl Prober<'_> {
    /// `body`, with the restriction that is in force for each call that leads to it.
    pub fn in_force(&self, body: &Body) -> Body {
        let call = body.call.as_ref().map(|call| {
            let accepted = (self.cache.known.borrow().restrictions.get(&call.key)).cloned();
            Rc::new(CallContext {
                caller: Rc::new(self.in_force(&call.caller)),
                restriction: accepted.unwrap_or_else(|| call.restriction.clone()),
                ..CallContext::clone(call)
            })
        });
        Body {
            call,
            ..body.clone()
        }
    }

    /// Runs the probe that `build` writes for `body`, with weaker restrictions for as long as the
    /// restriction may be why it is refused. `None` if `build` gives up.
    pub(super) async fn submit<T>(
        &self,
        body: &Body,
        options: RunOptions<'_>,
        mut build: impl FnMut(ProbeBuilder, &Body) -> Option<(Probe, T)>,
    ) -> Result<Option<(Reply, T)>, InspectError> {
        let (mut body, mut first_refusal) = (self.in_force(body), None);
        loop {
            body = self.with_passed_values(body).await?;
            let Some((probe, layout)) = build(ProbeBuilder::new(self.sema), &body) else {
                return Ok(None);
            };
            let reply = self.run(&probe, options).await?;
            let Some(call) = body.call.clone() else {
                return Ok(Some((reply, layout)));
            };
            let mut known = self.cache.known.borrow_mut();
            let errors = match &reply {
                Reply::Refused(errors) if !errors.say_unbound(&body) => errors,
                _ => {
                    if first_refusal.is_some() && known.restrictions.contains_key(&call.key) {
                        // What was counted under the stronger restriction no longer matches.
                        *known = Known {
                            restrictions: std::mem::take(&mut known.restrictions),
                            ..Known::default()
                        };
                    }
                    (known.restrictions).insert(call.key, call.restriction.clone());
                    return Ok(Some((reply, layout)));
                }
            };
            let is_suspected = !errors.are_the_users()
                && (errors.are_in_helpers() || !known.restrictions.contains_key(&call.key));
            let first = first_refusal.take().unwrap_or((reply, layout));
            let Some(restriction) = call.weaker_restriction().filter(|_| is_suspected) else {
                return Ok(Some(first));
            };
            tracing::info!("falling back to a weaker restriction in {}", body.name);
            first_refusal = Some(first);
            body = body.restricted(restriction);
        }
    }

    /// `body`, with the arguments evaluated for each call that is to pass them as values.
    async fn with_passed_values(&self, mut body: Body) -> Result<Body, InspectError> {
        let Some(call) = body.call.clone() else {
            return Ok(body);
        };
        match call.restriction {
            Restriction::ViaAbstractClass(_) => {
                let caller = Box::pin(self.with_passed_values(Body::clone(&call.caller))).await?;
                body.call = Some(Rc::new(CallContext {
                    caller: Rc::new(caller),
                    ..CallContext::clone(&call)
                }));
                Ok(body)
            }
            Restriction::ValuesWanted => Ok(body.restricted(self.passed_values(&call).await?)),
            Restriction::Values { .. } | Restriction::None => Ok(body),
        }
    }

    async fn passed_values(&self, call: &CallContext) -> Result<Restriction, InspectError> {
        let mut tables = Vec::new();
        for group in &call.argument_groups {
            let (variables, expressions): (Vec<_>, Vec<_>) =
                (group.iter()).partition(|argument| argument.value.as_variable().is_some());
            let alone = expressions.into_iter().map(|argument| vec![argument]);
            for together in alone.chain([variables]).filter(|all| !all.is_empty()) {
                tables.push(match self.argument_values(&call.caller, &together).await {
                    Err(InspectError::Cancelled) => return Err(InspectError::Cancelled),
                    // Whatever is wrong with the program, the callee's own probe will say.
                    table => table.ok().flatten(),
                });
            }
        }
        Ok(Restriction::Values {
            is_whole: tables.iter().all(Option::is_some),
            tables: tables.into_iter().flatten().collect(),
        })
    }

    /// `arguments` are all variables, or one expression. `None` if their values cannot be written.
    async fn argument_values(
        &self,
        caller: &Body,
        arguments: &[&Argument],
    ) -> Result<Option<ValueTable>, InspectError> {
        let slots = arguments.iter().map(|argument| argument.slot).collect();
        let first = &arguments[0].value;
        if matches!(first.expr.unwrapped().kind, ExprKind::Literal(_)) {
            let rows = vec![vec![Literal::Exact(first.text.clone())]];
            return Ok(Some(ValueTable { slots, rows }));
        }
        let names: Vec<_> = (arguments.iter())
            .map(|argument| argument.value.as_variable().unwrap_or(VALUE_COLUMN))
            .collect();
        let query = match first.as_variable() {
            Some(_) => RowQuery::Rows {
                formulas: Vec::new(),
                columns: names.iter().map(|&name| name.to_owned()).collect(),
            },
            None => RowQuery::Value(first.clone()),
        };
        let Some(values) = Box::pin(self.rows(caller, &query, Fetch::Rows)).await? else {
            return Ok(None);
        };
        let set = values.open()?;
        let columns = names.iter().map(|name| column_of(&set, name));
        let Some(columns) = columns.collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let mut rows = BTreeSet::new();
        for row in set.rows() {
            let row = row?;
            rows.insert(Vec::from_iter(
                columns.iter().map(|&column| Literal::of(&row[column])),
            ));
            if rows.len() > PASSED_VALUES_LIMIT {
                return Ok(None);
            }
        }
        let rows = rows.into_iter().collect();
        Ok(Some(ValueTable { slots, rows }))
    }
}
