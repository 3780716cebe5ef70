//! Makes the result sets of a query, and the labels and locations of their columns.

use std::ops::Range;

use super::builder::RuleBuilder;
use super::formulas::Conjunction;
use super::{Lowerer, Unit, and, or, terms};
use crate::base::text::Span;
use crate::datalog::ir;
use crate::datalog::ir::{
    Column, ColumnKind, Formula, Inlining, Locator, Primitive, ResultSet, Term, Var,
};
use crate::semantics::LocationAccess;
use crate::semantics::check::{MemberTarget, find_member, select_clause};
use crate::semantics::model::{Entity, PredicateId, TypeId, location_members};
use crate::semantics::model::{ModuleId, PredicateKind, declared_key};
use crate::semantics::typed::{BodyOwner, Kind, Role};
use crate::syntax::ast::Annotations;

pub(super) const SELECT: &str = "#select";

impl<'a> Lowerer<'_, 'a> {
    /// Adds the query predicates that `root` sees, and then its select clause. Returns where
    /// they are among the result sets.
    pub fn query(&mut self, root: ModuleId) -> Range<usize> {
        let first = self.rules.result_sets.len();
        for (name, predicate) in self.query_predicates(root) {
            let id = self.id(Unit::Definition(predicate));
            let module = self.model[predicate].module;
            let span = self.model[predicate]
                .declared_name()
                .map_or(Span::default(), |select| select.span);
            let named = self.named_columns(predicate).into_iter();
            let columns = named
                .map(|(name, ty)| self.result_column(Some(name), ty, module, span))
                .collect();
            if self.model[predicate].is("bindingset") {
                self.model.report(
                    module,
                    span,
                    "a query predicate cannot have a `bindingset`: nothing would bind it",
                );
            }
            self.rules.result_sets.push(ResultSet {
                name: name.to_owned(),
                predicate: id,
                columns,
                order: Vec::new(),
            });
        }
        if select_clause(self.model, root).is_some() {
            let set = self.select(root);
            self.rules.result_sets.push(set);
        }
        if self.rules.result_sets.len() == first {
            self.model.report(
                root,
                Span::at(0),
                "this file has no query; add a select clause or a `query predicate`",
            );
        }
        first..self.rules.result_sets.len()
    }

    /// Imported ones come first.
    fn query_predicates(&mut self, root: ModuleId) -> Vec<(&'a str, PredicateId)> {
        let mut found = Vec::new();
        for module in self
            .model
            .module_ids()
            .filter(|&module| module != root)
            .chain([root])
        {
            for (key, _, annotations) in self.model[module].items.iter().filter_map(declared_key) {
                if annotations.has("query")
                    && self.model.sees_declaration(root, module, key)
                    && let Ok(Entity::Predicate(predicate)) = self.model.visible(module, key)
                    && !found.contains(&(key.name, predicate))
                {
                    found.push((key.name, predicate));
                }
            }
        }
        found
    }

    pub(super) fn named_columns(&mut self, predicate: PredicateId) -> Vec<(&'a str, TypeId)> {
        let mut names = Vec::from_iter(self.model[predicate].owner.map(|_| "this"));
        names.extend(
            self.model[predicate]
                .parameters()
                .iter()
                .map(|parameter| parameter.name.text.as_str()),
        );
        if let PredicateKind::Table(_, table) = self.model[predicate].kind {
            names.extend(table.columns.iter().map(|column| column.name.as_str()));
        }
        names
            .into_iter()
            .chain(["result"])
            .zip(self.model.columns(predicate))
            .collect()
    }

    pub(super) fn select(&mut self, module: ModuleId) -> ResultSet {
        let body = self.model.body(BodyOwner::Select(module));
        let mut rule = RuleBuilder::for_body(self, &body);
        let mut unfilled = Vec::new();
        let mut names = Vec::new();
        for output in &body.outputs {
            let bare = match output.node.kind {
                Kind::Variable(variable) => Some(variable),
                _ => None,
            };
            names.push(
                output
                    .label
                    .or(bare)
                    .map(|variable| body.variables[variable].name.as_str()),
            );
            match (output.label, bare) {
                (None, Some(variable)) if !rule.is_mapped(variable) => _ = rule.variable(variable),
                (Some(label), _) => unfilled.push((rule.variable(label), &output.node)),
                _ => unfilled.push((rule.named("", rule.place(output.node.span)), &output.node)),
            }
        }
        let mut parts = vec![rule.formula(&body.formula)];
        for (column, node) in unfilled {
            let mut value = Conjunction::default();
            rule.value_into(node, Term::Var(column), node.value_type(), &mut value);
            parts.push(value.close());
        }
        let declared = (0..body.variables.len())
            .filter(|&variable| body.variables[variable].role == Role::Parameter);
        let formula = rule.within_types(and(parts), declared);
        let rule = rule.finish(formula, Vec::new(), Inlining::Auto);

        let place =
            select_clause(self.model, module).map(|select| self.model.place(module, select.span));
        let predicate = self.add(SELECT.to_owned(), place, names.len(), rule);
        let columns = (names.into_iter().zip(&body.outputs)).map(|(name, output)| {
            self.result_column(name, output.node.value_type(), module, output.node.span)
        });
        ResultSet {
            name: SELECT.to_owned(),
            predicate,
            columns: columns.collect(),
            order: body.order.clone(),
        }
    }

    /// A column of a query, which unlike one of a quick evaluation must be printable.
    fn result_column(
        &mut self,
        name: Option<&str>,
        ty: TypeId,
        module: ModuleId,
        span: Span,
    ) -> Column {
        let kind = self.column_kind(&[ty]);
        match kind {
            ColumnKind::Primitive(Primitive::BigInt) => {
                self.model.report(
                    module,
                    span,
                    "a BigInt cannot be a result column; call toString() on it",
                );
            }
            ColumnKind::Entity { label: None, .. } if !self.model.is_unknown(ty) => {
                let name = self.model[ty].name;
                let message = format!(
                    "{name} has no toString(), so it cannot be a result column; use a class that extends it"
                );
                self.model.report(module, span, message);
            }
            _ => {}
        }
        Column {
            name: name.map(str::to_owned),
            kind,
        }
    }

    /// How to show a column that has values of all of `types`.
    pub(super) fn column_kind(&mut self, types: &[TypeId]) -> ColumnKind {
        let labels: Vec<_> = (types.iter())
            .filter_map(|&ty| Some((ty, find_member(self.model, ty, "toString", &[])?)))
            .collect();
        let is_plain = labels
            .iter()
            .all(|(_, label)| matches!(label, MemberTarget::Builtin(_)));
        if let Some(primitive) = self.model[types[0]].primitive()
            && is_plain
            && types
                .iter()
                .all(|&ty| self.model[ty].primitive() == Some(primitive))
        {
            return ColumnKind::Primitive(primitive);
        }
        let label = self.describer(
            "the labels",
            types,
            2,
            labels,
            |rule, ty, label, columns| match label {
                MemberTarget::Declared(member) => {
                    rule.lowerer.member_call(member, ty, terms(columns), None)
                }
                MemberTarget::Builtin(builtin) => Formula::Builtin {
                    builtin,
                    arguments: terms(columns),
                    place: None,
                },
            },
        );
        ColumnKind::Entity {
            label,
            location: self.locator(types),
        }
    }

    fn locator(&mut self, types: &[TypeId]) -> Option<Locator> {
        let is_url = |access| {
            matches!(
                access,
                LocationAccess::GetUrl | LocationAccess::GetLocationThenUrl
            )
        };
        let mut found: Vec<_> = types
            .iter()
            .filter_map(|&ty| Some((ty, location_members(self.model, ty)?)))
            .collect();
        let as_url = is_url(found.first()?.1.0);
        found.retain(|(_, (access, ..))| is_url(*access) == as_url);
        let arity = if as_url { 2 } else { 6 };
        let id = self.describer(
            "the locations",
            types,
            arity,
            found,
            |rule, mut ty, (_, through, member), columns| {
                let mut arguments = terms(columns);
                let mut parts = Vec::new();
                if let Some(through) = through {
                    arguments[0] = Term::Var(rule.temporary());
                    let ends = vec![Term::Var(columns[0]), arguments[0].clone()];
                    parts.push(rule.lowerer.member_call(through, ty, ends, None));
                    ty = rule
                        .lowerer
                        .model
                        .head(through)
                        .result
                        .unwrap_or(TypeId::ERROR);
                }
                parts.push(rule.lowerer.member_call(member, ty, arguments, None));
                and(parts)
            },
        )?;
        Some(if as_url {
            Locator::Url(id)
        } else {
            Locator::Range(id)
        })
    }

    /// A predicate about the value in its first column, with a case for each type that has one.
    fn describer<T>(
        &mut self,
        purpose: &str,
        types: &[TypeId],
        arity: usize,
        cases: Vec<(TypeId, T)>,
        mut lower: impl FnMut(&mut RuleBuilder, TypeId, T, &[Var]) -> Formula,
    ) -> Option<ir::PredicateId> {
        let name = format!("{purpose} of {}", self.model[cases.first()?.0].name);
        let (mut rule, columns) = RuleBuilder::generated(self, arity);
        let formula = or(cases.into_iter().map(|(ty, case)| {
            let formula = lower(&mut rule, ty, case, &columns);
            if types.len() > 1 {
                rule.within_type(formula, columns[0], ty, None)
            } else {
                formula
            }
        }));
        let body = rule.finish_glue(formula, false);
        Some(self.add(name, None, arity, body))
    }
}
