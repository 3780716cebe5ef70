//! QL's values, each in one machine word, so that equal words are equal values.

pub mod format;
mod interner;
mod newtypes;
pub mod utf16;

use std::sync::Arc;

pub use interner::{Datum, Interner};

/// A 31-bit int, the number of a database entity or of a newtype value, or an index into the [`Interner`]. Its own order is
/// arbitrary; QL's is [`Interner::compare`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(u32);

const ENTITY: u32 = 0b10 << 30;
const INTERNED: u32 = 0b110 << 29;
const CONSTRUCTED: u32 = 0b111 << 29;

impl Value {
    pub const FALSE: Value = Value(INTERNED);
    pub const TRUE: Value = Value(INTERNED | 1);
    /// Stands where a variable has no value yet.
    pub const UNBOUND: Value = Value(u32::MAX);
    /// Entity numbers are below this.
    pub const ENTITY_LIMIT: u32 = 1 << 30;

    pub fn boolean(value: bool) -> Value {
        if value { Value::TRUE } else { Value::FALSE }
    }

    pub fn entity(number: u32) -> Value {
        Value(ENTITY | number)
    }

    pub fn as_entity(self) -> Option<u32> {
        (ENTITY..INTERNED)
            .contains(&self.0)
            .then_some(self.0 & !ENTITY)
    }

    /// Whether it is a value of a newtype.
    pub fn is_constructed(self) -> bool {
        self.0 >= CONSTRUCTED && self != Value::UNBOUND
    }

    #[inline]
    pub fn bits(self) -> u32 {
        self.0
    }

    #[inline]
    pub(super) fn from_bits(bits: u32) -> Value {
        Value(bits)
    }

    #[inline]
    fn as_small_int(self) -> Option<i32> {
        (self.0 < ENTITY).then_some((self.0 << 1) as i32 >> 1)
    }
}

/// A literal in a rule.
#[derive(Clone, Debug, PartialEq)]
pub enum Constant {
    Boolean(bool),
    Int(i32),
    Float(f64),
    String(Arc<str>),
}

/// A type that is built in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Primitive {
    Boolean,
    Int,
    Float,
    String,
    Date,
    BigInt,
}
