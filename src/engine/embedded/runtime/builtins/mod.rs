//! QL's operators and the member predicates of its primitive types.

use super::ir::Primitive;

/// One overload of a built-in. Its columns are the receiver, the parameters and the result.
#[derive(Clone, Copy, Debug)]
pub struct Builtin(&'static Definition);

#[derive(Debug)]
struct Definition {
    receiver: Primitive,
    name: &'static str,
    parameters: &'static [Primitive],
    result: Option<Primitive>,
}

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

impl Builtin {
    /// The member predicates of `receiver`. Of the overloads of a name, the first whose parameters
    /// accept the arguments is the one meant. An int has every member of float too.
    pub fn members(receiver: Primitive) -> impl Iterator<Item = Builtin> {
        let all: &'static [Definition] = &[];
        all.iter()
            .filter(move |definition| definition.receiver == receiver)
            .map(Builtin)
    }

    /// The operator on operands of one type, if that type has it.
    pub fn operator(_operator: Operator, _operands: Primitive) -> Option<Builtin> {
        None
    }

    pub fn name(self) -> &'static str {
        self.0.name
    }

    pub fn parameters(self) -> &'static [Primitive] {
        self.0.parameters
    }

    pub fn result(self) -> Option<Primitive> {
        self.0.result
    }
}
