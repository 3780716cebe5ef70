//! A formula or expression that can be written out again elsewhere in its scope.

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use super::{EnclosingDecl, Role, Semantics, Source, Variable, fallback};
use crate::syntax::ast::{Expr, ExprKind, Name};
use crate::syntax::{self, SyntaxError, Token};

/// Names of variables.
pub type VarNames = BTreeSet<String>;

/// A formula or an expression, with its text and its free variables.
pub struct Fragment {
    pub text: String,
    pub expr: Expr,
    /// The file that `expr` points into. Typed and generated text has none.
    pub origin: Option<Rc<Source>>,
    /// Its free variables. A field or an unqualified member call brings in `this`.
    pub variables: VarNames,
    /// The variables that it declares inside itself.
    inner: VarNames,
}

/// Within one declaration, equal texts mean the same.
impl Hash for Fragment {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.text.hash(state);
    }
}

impl Fragment {
    /// `expr` is a part of the text of `decl`.
    pub fn of(
        sema: &Semantics,
        decl: &EnclosingDecl,
        scope: &[Variable],
        expr: &Expr,
    ) -> Rc<Fragment> {
        let source = &decl.source;
        let used = sema.free_variables(&source.path, expr.span).map_or_else(
            || fallback::used_variables(decl, expr),
            |free| free.into_iter().map(|variable| variable.name).collect(),
        );
        Rc::new(Fragment {
            origin: Some(source.clone()),
            ..Fragment::new(scope, &source.text, expr, used)
        })
    }

    pub fn typed(
        decl: &EnclosingDecl,
        scope: &[Variable],
        text: &str,
    ) -> Result<Rc<Fragment>, SyntaxError> {
        Ok(Fragment::typed_part(
            decl,
            scope,
            text,
            &syntax::parse_expr(text)?,
        ))
    }

    /// `expr` is a part of `text`.
    pub fn typed_part(
        decl: &EnclosingDecl,
        scope: &[Variable],
        text: &str,
        expr: &Expr,
    ) -> Rc<Fragment> {
        let used = fallback::used_variables(decl, expr);
        Rc::new(Fragment::new(scope, text, expr, used))
    }

    fn new(scope: &[Variable], text: &str, expr: &Expr, used: Vec<String>) -> Fragment {
        let (mut variables, mut inner) = (VarNames::new(), VarNames::new());
        expr.walk(&mut |part| {
            let declared = part.declared().iter();
            inner.extend(declared.map(|variable| variable.name.text.clone()));
        });
        for name in used.into_iter().filter(|name| !inner.contains(name)) {
            if let Some(variable) = scope.iter().find(|variable| variable.name == name) {
                variables.extend((variable.role != Role::Local).then(|| "this".to_owned()));
                variables.insert(name);
            }
        }
        Fragment {
            text: expr.span.of(text).to_owned(),
            expr: expr.clone(),
            origin: None,
            variables,
            inner,
        }
    }

    /// In parentheses, for a place where `scope` is declared. QL forbids shadowing, and a later
    /// quantifier may have used the same name as one in here.
    pub fn written_in(&self, scope: &[Variable]) -> String {
        let clashes = scope
            .iter()
            .map(|variable| &variable.name)
            .filter(|name| self.inner.contains(*name));
        clashes.fold(format!("({})", self.text), |text, name| {
            renamed(&text, name, &format!("{name}QlDebug"))
        })
    }

    /// The first name that it uses as a variable, though none of that name is in scope.
    pub fn unknown_variable(&self) -> Option<&str> {
        let mut unknown = None;
        self.expr.walk(&mut |part| {
            if let ExprKind::Variable(Name { text, .. }) = &part.kind
                && !(self.variables.contains(text) || self.inner.contains(text))
            {
                unknown = unknown.or(Some(text.as_str()));
            }
        });
        unknown
    }

    /// The variable that this fragment is, if it is no more than one.
    pub fn as_variable(&self) -> Option<&str> {
        match &self.expr.unwrapped().kind {
            ExprKind::Variable(name) => Some(&name.text),
            _ => None,
        }
    }
}

/// `text` with the variable `from` called `to`.
pub fn renamed(text: &str, from: &str, to: &str) -> String {
    let code: Vec<Token> = syntax::tokens(text)
        .filter(|token| !token.kind.is_trivia())
        .collect();
    let word = |index: Option<usize>| {
        index
            .and_then(|index| code.get(index))
            .map_or("", |token| token.span.of(text))
    };
    let (mut written, mut copied) = (String::new(), 0);
    for (index, token) in code
        .iter()
        .enumerate()
        .filter(|(_, token)| token.span.of(text) == from)
    {
        let rest = &text[token.span.end..];
        let is_called = matches!(word(Some(index + 1)), "(" | "::")
            || rest.starts_with("+(")
            || rest.starts_with("*(");
        if !is_called && !matches!(word(index.checked_sub(1)), "." | "::") {
            written.extend([&text[copied..token.span.start], to]);
            copied = token.span.end;
        }
    }
    written + &text[copied..]
}
