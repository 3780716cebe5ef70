//! Module scopes: where a declaration can be added, and how it is named from another scope.

use std::rc::Rc;

use super::{Semantics, Source};
use crate::base::text::Span;
use crate::semantics::{Site, TypeFacts};
use crate::syntax::ast::{self, Annotations};
use crate::syntax::{self, Declaration, Node};

/// A place among the members of a module, or at the top level of a file.
#[derive(Clone)]
pub struct Scope {
    pub source: Rc<Source>,
    /// The modules around it, outermost first.
    pub modules: Rc<[EnclosingModule]>,
    /// Where a declaration can be inserted.
    pub offset: usize,
}

#[derive(Clone)]
pub struct EnclosingModule {
    pub name: String,
    pub span: Span,
    pub has_parameters: bool,
    pub is_signature: bool,
    pub is_private: bool,
    pub is_cached: bool,
    /// Whether it implements a signature, so that other public members must be `additional`.
    pub implements: bool,
}

/// How the public members of one scope are named from another.
#[derive(Clone)]
pub struct Route {
    pub to: Scope,
    /// The import path of the file, if it is another file.
    pub import: Option<String>,
    /// How many of `to.modules` enclose both scopes, and so are not written.
    pub shared: usize,
}

/// A type as written somewhere. The text only has its meaning in that scope.
#[derive(Clone)]
pub struct TypeRef {
    pub text: String,
    scope: Scope,
    /// Where its last name starts.
    pub name_offset: usize,
}

/// A type's name in a scope other than the one in which it was written.
#[derive(Clone)]
pub struct TypeName {
    /// Absent where `name` is complete.
    pub route: Option<Route>,
    pub name: String,
}

impl Scope {
    /// Just after the module member that `declaration` is, or is a part of.
    pub fn after(source: &Rc<Source>, declaration: &Declaration) -> Scope {
        let member = match declaration.node {
            Node::Branch(newtype, _) => newtype.span,
            node => node.owner().map_or(node.span(), |class| class.span),
        };
        let enclosing = |module: &&ast::Module| EnclosingModule {
            name: module.name.text.clone(),
            span: module.span,
            has_parameters: !module.parameters.is_empty(),
            is_signature: module.annotations.has("signature"),
            is_private: module.annotations.has("private"),
            is_cached: module.annotations.has("cached"),
            implements: !module.implements.is_empty(),
        };
        Scope {
            source: source.clone(),
            modules: declaration.modules.iter().map(enclosing).collect(),
            offset: member.end,
        }
    }

    pub fn end_of_file(source: &Rc<Source>) -> Scope {
        let last = source.tree.items.last();
        Scope {
            source: source.clone(),
            modules: Rc::default(),
            offset: last.map_or(0, |item| item.span().end),
        }
    }

    /// The enclosing scope that lies inside only `depth` modules.
    pub fn outer(&self, depth: usize) -> Scope {
        match self.modules.get(depth) {
            Some(left) => Scope {
                source: self.source.clone(),
                modules: self.modules[..depth].into(),
                offset: left.span.end,
            },
            None => self.clone(),
        }
    }

    /// The nearest scope outside every `cached` module, whose public members must all be `cached`.
    pub fn outside_cached(&self) -> Scope {
        let first = self.modules.iter().position(|module| module.is_cached);
        self.outer(first.unwrap_or(self.modules.len()))
    }

    /// The top level of the innermost parameterized module around it.
    pub fn instance(&self) -> Option<Scope> {
        let depth = (self.modules.iter()).rposition(|module| module.has_parameters)?;
        Some(self.outer(depth + 1))
    }

    pub fn is_in_parameterized_module(&self) -> bool {
        self.modules.iter().any(|module| module.has_parameters)
    }

    pub fn is_in_signature(&self) -> bool {
        self.modules.iter().any(|module| module.is_signature)
    }

    /// Whether `inner` is this scope's module or lies inside it, and so sees its private names.
    pub fn encloses(&self, inner: &Scope) -> bool {
        self.source.path == inner.source.path && self.shared_depth(inner) == self.modules.len()
    }

    fn shared_depth(&self, other: &Scope) -> usize {
        if self.source.path != other.source.path {
            return 0;
        }
        let pairs = self.modules.iter().zip(other.modules.iter());
        pairs.take_while(|(a, b)| a.span == b.span).count()
    }

    /// `None` if `from` cannot import this file, or would have to instantiate a module.
    pub fn route_from(&self, sema: &Semantics, from: &Scope) -> Option<Route> {
        let shared = self.shared_depth(from);
        let must_instantiate = |module: &EnclosingModule| module.has_parameters;
        if self.is_in_signature()
            || from.is_in_signature()
            || self.modules[shared..].iter().any(must_instantiate)
        {
            return None;
        }
        let (file, importer) = (&self.source.path, &from.source.path);
        let import = if file == importer {
            None
        } else {
            let is_library = file.extension().is_some_and(|extension| extension == "qll");
            Some(sema.import_path(importer, file).filter(|_| is_library)?)
        };
        let route = Route {
            to: self.clone(),
            import,
            shared,
        };
        let alias_is_illegal = |depth: usize| depth > 0 && self.modules[depth - 1].is_cached;
        let is_open = !route.private_modules().any(alias_is_illegal);
        is_open.then_some(route)
    }
}

impl Route {
    /// The depths of the private modules on the way, each of which needs a public alias.
    pub fn private_modules(&self) -> impl Iterator<Item = usize> {
        let first_hidden = self.shared + usize::from(self.import.is_none());
        (first_hidden..self.to.modules.len()).filter(|&depth| self.to.modules[depth].is_private)
    }
}

impl TypeRef {
    pub fn written(scope: &Scope, ty: &ast::Path) -> TypeRef {
        TypeRef {
            text: scope.source.quote(ty.span),
            scope: scope.clone(),
            name_offset: ty.name().span.start,
        }
    }

    /// The class declared in `scope` with this name.
    pub fn declared(scope: &Scope, name: &ast::Name) -> TypeRef {
        TypeRef {
            text: name.text.clone(),
            scope: scope.clone(),
            name_offset: name.span.start,
        }
    }

    pub fn of_class(sema: &Semantics, class: &Site) -> Option<TypeRef> {
        sema.at(class, |source, declaration| {
            let scope = Scope::after(source, declaration);
            Some(TypeRef::declared(&scope, declaration.node.name()?))
        })
    }

    pub fn facts(&self, sema: &Semantics) -> Option<TypeFacts> {
        sema.type_at(&self.scope.source.path, self.name_offset)
    }

    /// Whether a variable of this type is bound by its declaration. Most classes are.
    pub fn is_finite(&self, sema: &Semantics) -> bool {
        match self.text.as_str() {
            "boolean" => true,
            name if syntax::is_primitive(name) => false,
            _ => self.facts(sema).is_none_or(|facts| facts.finite),
        }
    }

    /// Its name in `scope`, if it has one there without an edit to any other file or module.
    pub fn name_in(&self, sema: &Semantics, scope: &Scope) -> Option<TypeName> {
        let is_global = syntax::is_primitive(&self.text)
            || self.text.starts_with('@')
            || self.text == "QlBuiltins::BigInt";
        if is_global || self.scope.encloses(scope) {
            return Some(TypeName {
                route: None,
                name: self.text.clone(),
            });
        }
        let definitions = sema.definitions(&self.scope.source.path, self.name_offset);
        let [site] = definitions.as_slice() else {
            return None;
        };
        sema.at(site, |source, declaration| {
            let is_private = match declaration.node {
                Node::Branch(newtype, branch) => {
                    newtype.annotations.has("private") || branch.annotations.has("private")
                }
                node => node.annotations().has("private"),
            };
            // A module's parameter is declared by its signature, which is no type.
            if declaration.node.annotations().has("signature") {
                return None;
            }
            let home = Scope::after(source, declaration);
            let route = home.route_from(sema, scope)?;
            let is_hidden = is_private || route.private_modules().next().is_some();
            let name = declaration.node.name()?.text.clone();
            (home.encloses(scope) || !is_hidden).then_some(TypeName {
                route: Some(route),
                name,
            })
        })
    }
}
