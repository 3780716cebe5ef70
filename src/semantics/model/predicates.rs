//! Predicates, and the types and binding sets of their columns.

use super::{Model, ModuleId, PredicateId, TypeId};
use crate::semantics::dbscheme::{ColumnType, Table};
use crate::syntax::ast;
use crate::syntax::ast::{Annotation, Annotations, Name};
use std::sync::Arc;

#[derive(Clone)]
pub struct Predicate<'a> {
    pub kind: PredicateKind<'a>,
    pub module: ModuleId,
    /// The class of a member predicate.
    pub owner: Option<TypeId>,
    pub(super) head: Option<Arc<Head>>,
}

#[derive(Clone, Copy)]
pub enum PredicateKind<'a> {
    Declared(&'a ast::Predicate),
    Branch(&'a ast::Branch, TypeId),
    Table(&'a str, &'a Table),
}

/// The types of a predicate's parameters and result.
pub struct Head {
    pub parameters: Vec<TypeId>,
    pub result: Option<TypeId>,
}

impl<'a> Predicate<'a> {
    pub fn name(&self) -> &'a str {
        match self.kind {
            PredicateKind::Declared(syntax) => &syntax.name.text,
            PredicateKind::Branch(syntax, _) => &syntax.name.text,
            PredicateKind::Table(name, _) => name,
        }
    }

    /// Its name where it is declared, unless it is a table.
    pub fn declared_name(&self) -> Option<&'a Name> {
        match self.kind {
            PredicateKind::Declared(syntax) => Some(&syntax.name),
            PredicateKind::Branch(syntax, _) => Some(&syntax.name),
            PredicateKind::Table(..) => None,
        }
    }

    pub fn parameters(&self) -> &'a [ast::Variable] {
        match self.kind {
            PredicateKind::Declared(syntax) => &syntax.parameters,
            PredicateKind::Branch(syntax, _) => &syntax.parameters,
            PredicateKind::Table(..) => &[],
        }
    }

    pub fn arity(&self) -> usize {
        match self.kind {
            PredicateKind::Table(_, table) => table.columns.len(),
            _ => self.parameters().len(),
        }
    }

    pub fn annotations(&self) -> &'a [Annotation] {
        match self.kind {
            PredicateKind::Declared(syntax) => &syntax.annotations,
            PredicateKind::Branch(syntax, _) => &syntax.annotations,
            PredicateKind::Table(..) => &[],
        }
    }

    pub fn is(&self, annotation: &str) -> bool {
        self.annotations().has(annotation)
    }
}

impl Model<'_> {
    pub fn head(&mut self, predicate: PredicateId) -> Arc<Head> {
        if let Some(head) = &self[predicate].head {
            return head.clone();
        }
        let module = self[predicate].module;
        let declared = self[predicate].parameters().iter();
        let mut parameters: Vec<_> = declared
            .map(|parameter| self.resolve_type(module, &parameter.ty))
            .collect();
        let result = match self[predicate].kind {
            PredicateKind::Declared(syntax) => syntax
                .result
                .as_ref()
                .map(|ty| self.resolve_type(module, ty)),
            PredicateKind::Branch(_, ty) => Some(ty),
            PredicateKind::Table(_, table) => {
                parameters.extend(table.columns.iter().map(|column| match &column.kind {
                    ColumnType::Primitive(primitive) => TypeId::of(*primitive),
                    ColumnType::Entity(name) => self.database_type(name),
                }));
                None
            }
        };
        let head = Arc::new(Head { parameters, result });
        self[predicate].head = Some(head.clone());
        head
    }

    /// The types of all columns: `this`, the parameters and `result`.
    pub fn columns(&mut self, predicate: PredicateId) -> Vec<TypeId> {
        let head = self.head(predicate);
        let parameters = head.parameters.iter().copied();
        self[predicate]
            .owner
            .into_iter()
            .chain(parameters)
            .chain(head.result)
            .collect()
    }

    /// The alternative sets of columns that a caller must bind.
    pub fn binding_sets(&self, predicate: PredicateId) -> Vec<Vec<usize>> {
        let parameters = self[predicate]
            .parameters()
            .iter()
            .map(|parameter| parameter.name.text.as_str());
        let columns = self[predicate]
            .owner
            .map(|_| "this")
            .into_iter()
            .chain(parameters)
            .chain(["result"]);
        binding_sets(self[predicate].annotations(), &columns.collect::<Vec<_>>())
    }

    /// `name/arity`, with the class of a member.
    pub fn predicate_label(&self, predicate: PredicateId) -> String {
        let (name, arity) = (self[predicate].name(), self[predicate].arity());
        match self[predicate].owner {
            Some(owner) => format!("{}.{name}/{arity}", self[owner].name),
            None => format!("{name}/{arity}"),
        }
    }
}

/// The `bindingset` annotations, as indexes into `columns`.
pub fn binding_sets(annotations: &[Annotation], columns: &[&str]) -> Vec<Vec<usize>> {
    let index = |name: &Name| columns.iter().position(|column| *column == name.text);
    let sets = annotations
        .iter()
        .filter(|set| set.name.text == "bindingset");
    sets.map(|set| set.arguments.iter().filter_map(index).collect())
        .collect()
}
