//! A program as the debugger sees it: bodies made of conjuncts, and the calls from one into another.
//! Nothing here evaluates.

mod binding;
mod body;
mod call_context;
mod call_site;
mod decl;
mod domain;
pub mod fallback;
mod fragment;
mod funnel;
mod key;
mod literal;
mod overrides;
mod scope;
mod semantics;
mod stack;
mod step_in;
mod target;
mod type_test;

pub use binding::Binder;
pub use body::{Body, Preconditions, variables_of};
pub use call_context::{
    Argument, CallContext, CallerRoute, ClosureFormula, Dispatch, Restriction, ScopeCandidate,
    SharedScope, ValueTable,
};
pub use call_site::CallSite;
pub use decl::{DeclKind, EnclosingDecl, Role, Slot, Variable};
pub use domain::{Base, Domain, fields};
pub use fragment::{Fragment, VarNames, renamed};
pub use funnel::{Funnel, Stage};
pub use key::Key;
pub use literal::Literal;
pub use overrides::{DispatchTest, OverrideSet};
pub use scope::{Route, Scope, TypeName, TypeRef};
pub use semantics::{Semantics, Source};
pub use stack::{
    LineCol, Receiver, ResolvedConstraint, Stack, StackFrame, file_frame, frame_around, parsed,
    root_frame, stack_at,
};
pub use step_in::{StepInSite, step_in_sites};
pub use target::StepInTarget;
pub use type_test::TypeTest;
