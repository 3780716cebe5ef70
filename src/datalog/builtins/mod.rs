//! QL's operators and the member predicates of its primitive types.
//!
//! A built-in with no sensible answer has no result; only a bad regular expression and a value
//! over a size limit are errors.

mod define;
mod java_regex;
mod numbers;
mod patterns;
mod strings;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::LazyLock;

pub use define::{Context, Method, Mode};
use define::{Definition, Library};
pub use patterns::Patterns;
pub use strings::{LENGTH_LIMIT, check_length};

use super::value::Primitive;

static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
    let mut library = Library::default();
    numbers::define(&mut library);
    strings::define(&mut library);
    patterns::define(&mut library);
    library
});

/// One overload of a built-in. Its columns are the receiver, the parameters and the result.
#[derive(Clone, Copy)]
pub struct Builtin(&'static Definition);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// Also joins two strings.
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    /// Columns: operand, result.
    Negate,
    /// `[low .. high]`. Columns: low, high, a value between them. Only ints are enumerated.
    Range,
    /// One column: holds for a float that is also an int. Its type is [`Primitive::Float`].
    IsInt,
}

impl Operator {
    /// Its name in the library, which no member can have.
    fn symbol(self) -> &'static str {
        match self {
            Operator::Add => "+",
            Operator::Subtract => "-",
            Operator::Multiply => "*",
            Operator::Divide => "/",
            Operator::Remainder => "%",
            Operator::Negate => "(-)",
            Operator::Range => "..",
            Operator::IsInt => "(int)",
        }
    }
}

impl Builtin {
    /// The member predicates of `receiver`. Of the overloads of a name, the first whose parameters
    /// accept the arguments is the one meant. An int has every member of float too.
    pub fn members(receiver: Primitive) -> impl Iterator<Item = Builtin> {
        let inherited = (receiver == Primitive::Int).then_some(Primitive::Float);
        std::iter::once(receiver)
            .chain(inherited)
            .flat_map(Builtin::declared_by)
            .filter(|member| member.name().starts_with(char::is_alphabetic))
    }

    /// The operator on operands of one type, if that type has it.
    pub fn operator(operator: Operator, operands: Primitive) -> Option<Builtin> {
        Builtin::declared_by(operands).find(|builtin| builtin.name() == operator.symbol())
    }

    fn declared_by(receiver: Primitive) -> impl Iterator<Item = Builtin> {
        let all = LIBRARY.definitions.iter();
        all.filter(move |definition| definition.receiver == receiver)
            .map(Builtin)
    }

    pub fn name(self) -> &'static str {
        self.0.name
    }

    pub fn parameters(self) -> &'static [Primitive] {
        &self.0.parameters
    }

    pub fn result(self) -> Option<Primitive> {
        self.0.result
    }

    /// The alternative sets of columns that a call must bind, for every member of this name and arity.
    pub fn binding_sets(name: &str, arity: usize) -> impl Iterator<Item = &'static [usize]> {
        let all = LIBRARY.definitions.iter();
        let named = all.filter(move |each| each.name == name && each.parameters.len() == arity);
        named
            .flat_map(|each| &each.modes)
            .map(|mode| &mode.needs[..])
    }

    /// A guess at the rows for one input, for a built-in that can have several.
    pub(super) fn typical_rows(self, is_bound: impl Fn(usize) -> bool) -> f64 {
        const TYPICAL_LENGTH: f64 = 30.0;
        let unbound = |columns: std::ops::RangeInclusive<usize>| {
            columns.filter(|&column| !is_bound(column)).count()
        };
        let parameters = self.parameters().len();
        match unbound(1..=parameters) {
            // As in `substring` and `charAt`, each unbound offset ranges over the whole string.
            offsets @ 1.. if self.parameters().iter().all(|&kind| kind == Primitive::Int) => {
                TYPICAL_LENGTH.powi(offsets as i32)
            }
            _ if unbound(0..=parameters + usize::from(self.result().is_some())) > 1 => 8.0,
            _ => 1.5,
        }
    }

    /// The best way to evaluate it, given which of its columns are bound.
    pub(super) fn mode(self, is_bound: impl Fn(usize) -> bool) -> Option<&'static Mode> {
        let mut modes = self.0.modes.iter();
        modes.find(|mode| mode.needs.iter().all(|&column| is_bound(column)))
    }
}

impl Hash for Builtin {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.0.receiver, self.name(), self.parameters()).hash(state);
    }
}

impl fmt::Debug for Builtin {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{:?}.{}", self.0.receiver, self.name())
    }
}
