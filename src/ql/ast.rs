//! The typed syntax tree. Every node knows its bytes; a part that is missing from half-typed QL is
//! an empty [`Name`] or an [`ExprKind::Error`].

use crate::text::Span;

#[derive(Clone, Debug, Default)]
pub struct File {
    /// The annotations of a leading `module;`.
    pub annotations: Vec<Annotation>,
    pub items: Vec<Item>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// `private`, `bindingset[a, b]`, `pragma[inline]`, `overlay[local?]`. `signature` and `default`
/// are kept as annotations too.
#[derive(Clone, Debug)]
pub struct Annotation {
    pub name: Name,
    pub arguments: Vec<Name>,
}

/// Lookups on the annotations of a declaration.
pub trait Annotations {
    fn has(&self, name: &str) -> bool;
}

impl Annotations for [Annotation] {
    fn has(&self, name: &str) -> bool {
        self.iter().any(|annotation| annotation.name.text == name)
    }
}

/// A member of a file, a module or a module signature.
#[derive(Clone, Debug)]
pub enum Item {
    Import(Import),
    Predicate(Predicate),
    Class(Class),
    Newtype(Newtype),
    Module(Module),
    Select(Select),
}

/// `import a.b.M::N<X> as K`: `folders` is `a`, `b` and `path` is `M::N<X>`.
#[derive(Clone, Debug)]
pub struct Import {
    pub span: Span,
    pub annotations: Vec<Annotation>,
    pub folders: Vec<Name>,
    pub path: Path,
    pub alias: Option<Name>,
}

/// `M<X>::N::name`: a type, module, predicate or signature. Never empty. The name of a primitive
/// or database type is as written: `int`, `@expr`.
#[derive(Clone, Debug)]
pub struct Path {
    pub span: Span,
    pub segments: Vec<Segment>,
}

#[derive(Clone, Debug)]
pub struct Segment {
    pub name: Name,
    /// Module arguments.
    pub arguments: Vec<Reference>,
}

/// A path as a module argument, signature or alias target; with an arity, `p/2`, it is a predicate.
#[derive(Clone, Debug)]
pub struct Reference {
    pub span: Span,
    pub path: Path,
    pub arity: Option<usize>,
}

/// `Type name`.
#[derive(Clone, Debug)]
pub struct Variable {
    pub span: Span,
    pub ty: Path,
    pub name: Name,
}

/// A predicate, member predicate, predicate signature or alias. `span` includes the annotations.
#[derive(Clone, Debug)]
pub struct Predicate {
    pub span: Span,
    pub annotations: Vec<Annotation>,
    pub result: Option<Path>,
    pub name: Name,
    pub parameters: Vec<Variable>,
    pub body: PredicateBody,
}

#[derive(Clone, Debug)]
pub enum PredicateBody {
    Formula(Expr),
    /// `;`: abstract, external, extensible or a signature.
    Absent,
    /// `predicate a = p/2;`
    Alias(Reference),
    /// `= fastTC(edge/2)(a, b)`
    HigherOrder {
        name: Name,
        predicates: Vec<Reference>,
        arguments: Vec<Expr>,
    },
}

/// A class, type signature, type alias or type union.
#[derive(Clone, Debug)]
pub struct Class {
    pub span: Span,
    pub annotations: Vec<Annotation>,
    pub name: Name,
    pub extends: Vec<Path>,
    pub instance_of: Vec<Path>,
    pub body: ClassBody,
}

#[derive(Clone, Debug)]
pub enum ClassBody {
    Members(Vec<Member>),
    /// `;`: a type signature.
    Absent,
    /// `class A = T;`
    Alias(Path),
    /// `class U = A or B;`
    Union(Vec<Path>),
}

#[derive(Clone, Debug)]
pub enum Member {
    Characteristic(Characteristic),
    Predicate(Predicate),
    Field(Field),
}

#[derive(Clone, Debug)]
pub struct Characteristic {
    pub span: Span,
    pub annotations: Vec<Annotation>,
    pub name: Name,
    pub body: Expr,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub span: Span,
    pub annotations: Vec<Annotation>,
    pub variable: Variable,
}

#[derive(Clone, Debug)]
pub struct Newtype {
    pub span: Span,
    pub annotations: Vec<Annotation>,
    pub name: Name,
    pub branches: Vec<Branch>,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub span: Span,
    pub annotations: Vec<Annotation>,
    pub name: Name,
    pub parameters: Vec<Variable>,
    pub body: Option<Expr>,
}

/// A module, module signature or module alias.
#[derive(Clone, Debug)]
pub struct Module {
    pub span: Span,
    pub annotations: Vec<Annotation>,
    pub name: Name,
    pub parameters: Vec<ModuleParameter>,
    pub implements: Vec<Path>,
    pub body: ModuleBody,
}

#[derive(Clone, Debug)]
pub struct ModuleParameter {
    pub signature: Reference,
    pub name: Name,
}

#[derive(Clone, Debug)]
pub enum ModuleBody {
    Items(Vec<Item>),
    /// `module A = M<X>;`
    Alias(Path),
}

/// `from … where … select … order by …`
#[derive(Clone, Debug)]
pub struct Select {
    pub span: Span,
    pub variables: Vec<Variable>,
    pub condition: Option<Expr>,
    pub columns: Vec<Labelled>,
    pub order: Vec<OrderKey>,
}

/// `expr` or `expr as label`.
#[derive(Clone, Debug)]
pub struct Labelled {
    pub expr: Expr,
    pub label: Option<Name>,
}

#[derive(Clone, Debug)]
pub struct OrderKey {
    pub expr: Expr,
    pub descending: bool,
}

/// A formula or an expression: a call can be either, so only the checker tells them apart.
#[derive(Clone, Debug)]
pub struct Expr {
    pub span: Span,
    pub kind: ExprKind,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// Two or more conjuncts.
    And(Vec<Expr>),
    /// Two or more branches.
    Or(Vec<Expr>),
    Implies(Box<Expr>, Box<Expr>),
    Not(Box<Expr>),
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    /// `exists(T x)`, `exists(T x | body)`, `forall(T x | range | body)`.
    Quantified {
        quantifier: Quantifier,
        variables: Vec<Variable>,
        range: Option<Box<Expr>>,
        body: Option<Box<Expr>>,
    },
    /// `exists(expr)`
    HasValue(Box<Expr>),
    Compare {
        left: Box<Expr>,
        operator: Comparison,
        right: Box<Expr>,
    },
    /// `value in [ … ]`
    In {
        value: Box<Expr>,
        set: Box<Expr>,
    },
    InstanceOf {
        value: Box<Expr>,
        ty: Path,
    },
    /// `any()`
    Always,
    /// `none()`
    Never,

    Call(Call),
    Paren(Box<Expr>),

    Literal(Literal),
    /// A variable, field or label; also `this` and `result`.
    Variable(Name),
    /// `_`
    DontCare,
    /// `super` or `T.super`, as the receiver of a call.
    Super(Option<Path>),
    /// `(T) value` or `value.(T)`
    Cast {
        value: Box<Expr>,
        ty: Path,
    },
    /// `+value` or `-value`. The sign of a number literal is folded into it.
    Unary {
        negate: bool,
        value: Box<Expr>,
    },
    Binary {
        left: Box<Expr>,
        operator: Arithmetic,
        right: Box<Expr>,
    },
    /// `[low .. high]`
    Range(Box<Expr>, Box<Expr>),
    /// `[a, b]`
    Set(Vec<Expr>),
    Aggregate(Box<Aggregate>),
    /// `pragma[only_bind_into](value)`
    Pragma {
        value: Box<Expr>,
    },

    /// Text that did not parse; the error has been reported.
    Error,
}

/// `M::p(…)`, `receiver.p(…)`, `p+(…)`. With a receiver, `path` is a single name.
#[derive(Clone, Debug)]
pub struct Call {
    pub receiver: Option<Box<Expr>>,
    pub path: Path,
    pub closure: Option<Closure>,
    pub arguments: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Closure {
    /// `+`
    Transitive,
    /// `*`
    Reflexive,
}

/// An aggregate, or `any(…)`, which has the same shape. `count(e)` has only `values`.
#[derive(Clone, Debug)]
pub struct Aggregate {
    pub kind: AggregateKind,
    /// The `n` of `rank[n]`.
    pub rank: Option<Expr>,
    pub variables: Vec<Variable>,
    pub range: Option<Expr>,
    /// For `concat`, a second one is the separator.
    pub values: Vec<Labelled>,
    pub order: Vec<OrderKey>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AggregateKind {
    Any,
    Avg,
    Concat,
    Count,
    Max,
    Min,
    Rank,
    StrictConcat,
    StrictCount,
    StrictSum,
    Sum,
    Unique,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantifier {
    Exists,
    Forall,
    Forex,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Boolean(bool),
    Int(i32),
    Float(f64),
    /// With its escapes resolved.
    String(String),
}

impl Path {
    /// The last name: `p` in `M::p`.
    pub fn name(&self) -> &Name {
        &self.segments[self.segments.len() - 1].name
    }
}

impl Class {
    pub fn members(&self) -> &[Member] {
        match &self.body {
            ClassBody::Members(members) => members,
            _ => &[],
        }
    }

    pub fn characteristic(&self) -> Option<&Characteristic> {
        self.members().iter().find_map(|member| match member {
            Member::Characteristic(characteristic) => Some(characteristic),
            _ => None,
        })
    }
}

impl Item {
    pub fn span(&self) -> Span {
        match self {
            Item::Import(it) => it.span,
            Item::Predicate(it) => it.span,
            Item::Class(it) => it.span,
            Item::Newtype(it) => it.span,
            Item::Module(it) => it.span,
            Item::Select(it) => it.span,
        }
    }
}

impl Expr {
    /// The expression inside any parentheses.
    pub fn unwrapped(&self) -> &Expr {
        match &self.kind {
            ExprKind::Paren(inner) => inner.unwrapped(),
            _ => self,
        }
    }

    /// The formulas and expressions directly inside this one, in source order.
    pub fn children(&self) -> Vec<&Expr> {
        use ExprKind::*;
        match &self.kind {
            And(parts) | Or(parts) | Set(parts) => parts.iter().collect(),
            Implies(left, right)
            | Range(left, right)
            | Compare { left, right, .. }
            | Binary { left, right, .. }
            | In {
                value: left,
                set: right,
            } => vec![left, right],
            Not(value)
            | HasValue(value)
            | Paren(value)
            | InstanceOf { value, .. }
            | Cast { value, .. }
            | Unary { value, .. }
            | Pragma { value, .. } => vec![value],
            If {
                condition,
                then,
                otherwise,
            } => vec![condition, then, otherwise],
            Quantified { range, body, .. } => range.iter().chain(body).map(|it| &**it).collect(),
            Call(call) => call
                .receiver
                .as_deref()
                .into_iter()
                .chain(&call.arguments)
                .collect(),
            Aggregate(it) => (it.rank.iter().chain(&it.range))
                .chain(it.values.iter().map(|value| &value.expr))
                .chain(it.order.iter().map(|key| &key.expr))
                .collect(),
            Always | Never | Literal(_) | Variable(_) | DontCare | Super(_) | Error => Vec::new(),
        }
    }

    /// The variables that this node itself declares.
    pub fn declared(&self) -> &[Variable] {
        match &self.kind {
            ExprKind::Quantified { variables, .. } => variables,
            ExprKind::Aggregate(aggregate) => &aggregate.variables,
            _ => &[],
        }
    }

    /// Visits this node and all inside it, parents first.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        for child in self.children() {
            child.walk(visit);
        }
    }
}
