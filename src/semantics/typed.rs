//! A body after checking: every name is resolved and every expression has a type.

use super::model::{ModuleId, PredicateId, TypeId};
use super::sources::FileId;
use crate::base::text::Span;
use crate::datalog::Builtin;
use crate::datalog::ir::{Direction, Place};
use crate::syntax::ast::{AggregateKind, BindHint, Closure, Comparison, Literal, Quantifier};

/// The member that every type has, and that each class overrides to give its own name.
pub const CLASS_NAMES: (&str, usize) = ("getAQlClass", 0);

/// What a body belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BodyOwner {
    /// A predicate, member predicate or newtype branch.
    Predicate(PredicateId),
    /// The characteristic predicate of a class, written or not.
    CharPred(TypeId),
    Select(ModuleId),
}

/// The formula of a predicate, characteristic predicate or select clause, with its variables.
pub struct Body {
    pub file: FileId,
    /// `this`, the parameters and `result` come first, in that order; then the fields.
    pub variables: Vec<Variable>,
    pub formula: Node,
    /// The expressions of a select clause.
    pub outputs: Vec<Labelled>,
    /// The outputs to sort by.
    pub order: Vec<(usize, Direction)>,
    /// The parts of invalid constructs, kept so that the names in them can still be looked up.
    pub orphans: Vec<Node>,
}

/// An index into [`Body::variables`].
pub type VariableId = usize;

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub ty: TypeId,
    pub place: Place,
    pub role: Role,
}

/// What declares a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    This,
    /// A parameter, or a variable of `from`.
    Parameter,
    /// With its index among the fields of the class.
    Field(usize),
    Local,
    Label,
    Result,
}

/// A formula, or an expression. A node that the checker adds has an empty span.
pub struct Node {
    pub span: Span,
    /// Absent for a formula.
    pub ty: Option<TypeId>,
    pub kind: Kind,
    /// From a `pragma[only_bind_into]` or `pragma[only_bind_out]` around the expression.
    pub hint: Option<BindHint>,
}

pub enum Kind {
    And(Vec<Node>),
    Or(Vec<Node>),
    Not(Box<Node>),
    Implies(Box<[Node; 2]>),
    If(Box<[Node; 3]>),
    /// The range and the body.
    Quantified(Quantifier, Vec<VariableId>, Box<[Node; 2]>),
    HasValue(Box<Node>),
    Compare(Comparison, Box<[Node; 2]>),
    InstanceOf(Box<Node>, TypeId),

    Call(Call),

    Literal(Literal),
    Variable(VariableId),
    DontCare,
    /// To the type of the node.
    Cast(Box<Node>),
    /// Arithmetic, or a range.
    Operator(Builtin, Vec<Node>),
    Set(Vec<Node>),
    Aggregate(Box<Aggregate>),
    /// An error has been reported here.
    Error,
}

pub struct Call {
    pub callee: Callee,
    /// Of the predicate's name.
    pub name: Span,
    pub closure: Option<Closure>,
    /// The receiver comes first.
    pub arguments: Vec<Node>,
}

#[derive(Clone)]
pub enum Callee {
    /// A non-member predicate, or the one definition that a `super` call names.
    Direct(PredicateId),
    /// A member predicate and all that overrides it.
    Dispatch(PredicateId),
    Builtin(Builtin),
    /// `getAQlClass`
    ClassNames,
    HigherOrder(HigherOrder, Vec<PredicateId>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum HigherOrder {
    Identity,
    Closure { from_starts: bool, to_ends: bool },
    ShortestDistances,
    Dominators,
    EquivalenceClasses,
    EqualSets,
    Collapse,
}

pub struct Aggregate {
    pub kind: AggregateKind,
    pub monotonic: bool,
    pub variables: Vec<VariableId>,
    pub range: Node,
    /// Absent only for a count.
    pub value: Option<Labelled>,
    pub order: Vec<(Node, Direction)>,
    /// The separator of `concat`, or the position of `rank`.
    pub parameter: Option<Node>,
}

pub struct Labelled {
    pub node: Node,
    pub label: Option<VariableId>,
}

impl Variable {
    /// Whether it exists without a declaration of its own.
    pub fn is_implicit(&self) -> bool {
        matches!(self.role, Role::This | Role::Result)
    }
}

impl Callee {
    /// The declared predicate that the call names.
    pub fn predicate(&self) -> Option<PredicateId> {
        match *self {
            Callee::Direct(predicate) | Callee::Dispatch(predicate) => Some(predicate),
            _ => None,
        }
    }
}

impl Body {
    /// The variables in scope at `offset`, the outermost first.
    pub fn variables_at(&self, offset: usize) -> Vec<VariableId> {
        let is_outermost =
            |&id: &VariableId| !matches!(self.variables[id].role, Role::Local | Role::Label);
        let mut found: Vec<_> = (0..self.variables.len()).filter(is_outermost).collect();
        self.walk(&mut |node| match &node.kind {
            _ if !node.span.contains(offset) => {}
            Kind::Quantified(_, variables, _) => found.extend(variables),
            Kind::Aggregate(aggregate) => found.extend(&aggregate.variables),
            _ => {}
        });
        found
    }

    pub fn node_at(&self, span: Span) -> Option<&Node> {
        self.find(|node| node.span == span)
    }

    /// The call that has `span` in the name of its predicate.
    pub fn call_named_at(&self, span: Span) -> Option<&Call> {
        let is_named = |node: &Node| {
            !node.span.is_empty()
                && matches!(&node.kind, Kind::Call(call) if call.name.covers(span))
        };
        match &self.find(is_named)?.kind {
            Kind::Call(call) => Some(call),
            _ => None,
        }
    }

    fn find(&self, wanted: impl Fn(&Node) -> bool) -> Option<&Node> {
        let mut found = None;
        self.walk(&mut |node| found = found.or(wanted(node).then_some(node)));
        found
    }

    pub fn walk<'n>(&'n self, visit: &mut impl FnMut(&'n Node)) {
        self.formula.walk(visit);
        self.outputs
            .iter()
            .for_each(|output| output.node.walk(visit));
        self.orphans.iter().for_each(|orphan| orphan.walk(visit));
    }
}

impl Node {
    pub fn always() -> Node {
        Node {
            span: Span::default(),
            ty: None,
            kind: Kind::And(Vec::new()),
            hint: None,
        }
    }

    /// The type of an expression.
    pub fn value_type(&self) -> TypeId {
        self.ty.unwrap_or(TypeId::ERROR)
    }

    /// Visits this node and all inside it, parents first.
    pub fn walk<'n>(&'n self, visit: &mut impl FnMut(&'n Node)) {
        visit(self);
        let children: &[Node] = match &self.kind {
            Kind::And(parts) | Kind::Or(parts) | Kind::Set(parts) | Kind::Operator(_, parts) => {
                parts
            }
            Kind::Implies(pair) | Kind::Quantified(_, _, pair) | Kind::Compare(_, pair) => &**pair,
            Kind::If(parts) => &**parts,
            Kind::Not(inner)
            | Kind::HasValue(inner)
            | Kind::InstanceOf(inner, _)
            | Kind::Cast(inner) => std::slice::from_ref(inner),
            Kind::Call(call) => &call.arguments,
            Kind::Aggregate(aggregate) => {
                let value = aggregate.value.iter().map(|value| &value.node);
                let keys = aggregate.order.iter().map(|(key, _)| key);
                (value.chain(keys).chain(&aggregate.parameter)).for_each(|child| child.walk(visit));
                std::slice::from_ref(&aggregate.range)
            }
            Kind::Literal(_) | Kind::Variable(_) | Kind::DontCare | Kind::Error => &[],
        };
        children.iter().for_each(|child| child.walk(visit));
    }

    /// The variables that this node mentions and does not declare, in order of declaration.
    pub fn free_variables(&self) -> Vec<VariableId> {
        let (mut mentioned, mut declared) = (Vec::new(), Vec::new());
        self.walk(&mut |node| match &node.kind {
            Kind::Variable(variable) => mentioned.push(*variable),
            Kind::Quantified(_, variables, _) => declared.extend(variables),
            Kind::Aggregate(aggregate) => {
                declared.extend(&aggregate.variables);
                declared.extend(aggregate.value.as_ref().and_then(|value| value.label));
            }
            _ => {}
        });
        mentioned.sort();
        mentioned.dedup();
        mentioned.retain(|variable| !declared.contains(variable));
        mentioned
    }
}
