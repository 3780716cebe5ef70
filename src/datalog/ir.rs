//! The rules that the compiler makes of QL: predicates over untyped variables, with no classes,
//! modules or nested expressions left.
//!
//! An int and the float of the same value are one value here, so nothing converts between them.
//! Where the static type matters (`/`, `toString`, `sum`, a result column), the rule names it.

use std::path::PathBuf;
use std::sync::Arc;

use super::builtins::Builtin;
pub use super::place::Place;
pub use super::value::{Constant, Primitive};
pub use crate::syntax::ast::{BindHint, Comparison};

#[derive(Clone, Debug, Default)]
pub struct Rules {
    pub files: Vec<SourceFile>,
    pub predicates: Vec<Predicate>,
    pub result_sets: Vec<ResultSet>,
}

impl Rules {
    pub fn add(&mut self, predicate: Predicate) -> PredicateId {
        self.predicates.push(predicate);
        PredicateId(self.predicates.len() as u32 - 1)
    }
}

impl std::ops::Index<PredicateId> for Rules {
    type Output = Predicate;

    fn index(&self, id: PredicateId) -> &Predicate {
        &self.predicates[id.0 as usize]
    }
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    pub path: PathBuf,
    pub text: Arc<str>,
}

/// An index into [`Rules::predicates`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PredicateId(pub u32);

#[derive(Clone, Debug)]
pub struct Predicate {
    /// For logs and messages, such as `Flow::step/2`. It need not be unique.
    pub name: String,
    pub place: Option<Place>,
    /// The number of columns, `this` and `result` included.
    pub arity: usize,
    pub body: Body,
}

impl Predicate {
    /// Whether its callers evaluate it as a part of themselves.
    pub fn is_inlined(&self) -> bool {
        matches!(&self.body, Body::Rule(rule) if matches!(rule.inlining, Inlining::Always | Inlining::Late))
    }
}

#[derive(Clone, Debug)]
pub enum Body {
    Rule(Rule),
    Rows(Vec<Vec<Constant>>),
    /// A table of the database.
    Table(String),
    /// The members of a database type, named with its `@`.
    EntityType(String),
    /// One or more steps of a two-column predicate. If `starts` is given, callers
    /// want only the paths from those values, and the others may be left out.
    Closure {
        step: PredicateId,
        starts: Option<PredicateId>,
    },
    /// Columns: start, node, distance.
    ShortestDistances {
        starts: PredicateId,
        step: PredicateId,
    },
    /// Columns: entry, immediate dominator, node.
    Dominators {
        entries: PredicateId,
        step: PredicateId,
    },
    /// Columns: a value that occurs in `pairs`, and an int that numbers its class.
    EquivalenceClasses {
        pairs: PredicateId,
    },
    /// For `members(key, value)`. Columns: a key, and the one key that stands for all the keys
    /// that have the same set of values.
    EqualSets {
        members: PredicateId,
    },
    /// Points-to sets. Columns: parent set, element, label, set.
    Collapse {
        flows: PredicateId,
        pointers: PredicateId,
        compound_edges: PredicateId,
        locations: PredicateId,
    },
}

#[derive(Clone, Debug)]
pub struct Rule {
    /// The first `arity` are the columns. One that nothing quantifies is local to the whole body.
    pub variables: Vec<Variable>,
    pub formula: Formula,
    /// Alternative sets of columns that a caller must bind. Empty for a finite predicate.
    pub binding_sets: Vec<Vec<usize>>,
    pub inlining: Inlining,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Inlining {
    #[default]
    Auto,
    /// `pragma[inline]`. A rule with binding sets is always evaluated in its caller's context.
    Always,
    /// `pragma[inline_late]`: inlined, and joined only once its binding set is bound.
    Late,
    /// `pragma[noinline]` and `pragma[nomagic]`: evaluated whole, and on its own.
    Never,
    /// `cached`: the same, and the last to be freed, since the next query is likely to need it.
    Cached,
    /// Generated glue such as a dispatch or a `p*`: it needs bound whatever its body needs, and a
    /// binding error in it is the caller's.
    Transparent,
}

#[derive(Clone, Debug, Default)]
pub struct Variable {
    /// Empty for a temporary, which is blamed only when no named variable is unbound.
    pub name: String,
    pub place: Option<Place>,
}

/// An index into [`Rule::variables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(pub u32);

#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Var(Var),
    Constant(Constant),
    /// `_`: a fresh variable, quantified right at its call.
    Any,
}

/// A formula may be copied, quantifiers and all, as `if` and `forex` require.
#[derive(Clone, Debug)]
pub enum Formula {
    /// `any()` when empty.
    And(Vec<Formula>),
    /// `none()` when empty.
    Or(Vec<Formula>),
    Not(Box<Formula>),
    Exists(Vec<Var>, Box<Formula>),
    Call {
        predicate: PredicateId,
        arguments: Vec<Term>,
        /// The arguments that are marked `only_bind_into` or `only_bind_out`.
        hints: Vec<(Var, BindHint)>,
        place: Option<Place>,
    },
    Compare(Term, Comparison, Term),
    /// The arguments are the receiver, the parameters and the result, in that order.
    Builtin {
        builtin: Builtin,
        arguments: Vec<Term>,
        place: Option<Place>,
    },
    /// Makes the value of a newtype branch. Only the branch's own predicate holds this; all other
    /// rules call that predicate.
    Construct {
        /// Differs between branches, module instances included, and is the same in every
        /// compilation of a branch, so that entity ids and kept relations stay valid.
        branch: Arc<str>,
        arguments: Vec<Term>,
        result: Term,
    },
    Aggregate(Box<Aggregate>),
}

/// Folds the distinct tuples of `variables` for which `range` holds.
#[derive(Clone, Debug)]
pub struct Aggregate {
    pub fold: Fold,
    /// Has no result, rather than 0 or `""`, when there are no tuples.
    pub strict: bool,
    /// The declared variables, and the temporaries that hold the expressions and sort keys.
    pub variables: Vec<Var>,
    pub range: Formula,
    /// For a monotonic aggregate: the temporaries of the expression and of the sort keys, which
    /// are then not among `variables`, and the formula that gives them their values.
    pub monotonic: Option<(Vec<Var>, Formula)>,
    /// Ignored by [`Fold::Count`].
    pub value: Term,
    pub order: Vec<(Term, Direction)>,
    /// The separator of [`Fold::Concat`], or the position of [`Fold::Rank`].
    pub parameter: Option<Term>,
    pub result: Term,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fold {
    Count,
    /// Of ints, floats or BigInts.
    Sum(Primitive),
    Average,
    Min,
    Max,
    Concat,
    Rank,
    Unique,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Ascending,
    Descending,
}

#[derive(Clone, Debug)]
pub struct ResultSet {
    pub name: String,
    /// Its first columns are `columns`; any further ones serve only `order`.
    pub predicate: PredicateId,
    pub columns: Vec<Column>,
    pub order: Vec<(usize, Direction)>,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub name: Option<String>,
    pub kind: ColumnKind,
}

/// The predicates of an entity column are asked only about the entities in the result.
#[derive(Clone, Copy, Debug)]
pub enum ColumnKind {
    Primitive(Primitive),
    Entity {
        /// Columns: entity, text. Absent for a type with no `toString`.
        label: Option<PredicateId>,
        location: Option<Locator>,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Locator {
    /// Columns: entity, URL.
    Url(PredicateId),
    /// Columns: entity, path, start line, start column, end line, end column.
    Range(PredicateId),
}
