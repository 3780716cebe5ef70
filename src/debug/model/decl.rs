//! The declaration that a body is written in, and the variables in scope there.

use std::rc::Rc;

use super::{Domain, Scope, Semantics, Source, TypeRef};
use crate::base::text::Span;
use crate::semantics::model::binding_sets;
use crate::semantics::{Site, TypeFacts};
use crate::syntax::ast::{self, Annotations};
use crate::syntax::{Declaration, Node};

/// The predicate, characteristic predicate or select clause around a body.
pub struct EnclosingDecl {
    pub source: Rc<Source>,
    /// The module that it, or its class, is a member of.
    pub scope: Scope,
    pub span: Span,
    pub name: Span,
    /// Its name with its modules, by which it is found again after an edit.
    pub full_title: String,
    pub kind: DeclKind,
    pub class: Option<EnclosingClass>,
    pub has_binding_set: bool,
    pub has_monotonic_aggregates: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DeclKind {
    Select,
    Predicate,
    Member,
    CharPred,
}

/// The class around a member predicate or a characteristic predicate.
pub struct EnclosingClass {
    pub name: String,
    pub site: Site,
    pub supertypes: Span,
    /// Name and arity of its member predicates, inherited ones included.
    pub members: Vec<(String, usize)>,
    pub is_cached: bool,
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub ty: TypeRef,
    pub role: Role,
    /// What a caller passes it as.
    pub slot: Option<Slot>,
    pub declared: Span,
    /// Whether its declaration alone binds it.
    pub finite: bool,
    pub facts: Option<Rc<TypeFacts>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Role {
    /// A variable that a probe declares again: a parameter, `result`, a quantified variable, or a
    /// new field in the characteristic predicate that gives it its values.
    Local,
    This,
    Field,
    InheritedField,
}

/// A position in a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Slot {
    This,
    Parameter(usize),
    Result,
}

impl Slot {
    /// The alternative sets of slots that a call of the predicate at `site` must bind.
    pub fn binding_sets(sema: &Semantics, site: &Site) -> Vec<Vec<Slot>> {
        let sets = sema.at(site, |_, Declaration { node, .. }| {
            let parameters = node.variables().iter().map(|each| &*each.name.text);
            let columns = Vec::from_iter(["this", "result"].into_iter().chain(parameters));
            let slot = |column| match column {
                0 => Slot::This,
                1 => Slot::Result,
                _ => Slot::Parameter(column - 2),
            };
            let sets = binding_sets(node.annotations(), &columns).into_iter();
            Some(
                sets.map(|set| set.into_iter().map(slot).collect())
                    .collect(),
            )
        });
        sets.unwrap_or_default()
    }
}

impl Variable {
    pub fn local(sema: &Semantics, scope: &Scope, variable: &ast::Variable) -> Variable {
        let ty = TypeRef::written(scope, &variable.ty);
        Variable::new(sema, &variable.name.text, ty, variable.span)
    }

    fn new(sema: &Semantics, name: &str, ty: TypeRef, declared: Span) -> Variable {
        Variable {
            name: name.to_owned(),
            role: Role::Local,
            slot: None,
            declared,
            finite: ty.is_finite(sema),
            facts: ty.facts(sema).map(Rc::new),
            ty,
        }
    }

    pub fn declaration(&self) -> String {
        format!("{} {}", self.ty.text, self.name)
    }

    /// The variables in scope at the top of a declaration's body.
    pub fn all_of(sema: &Semantics, scope: &Scope, node: Node) -> Vec<Variable> {
        let mut variables = match node.owner() {
            Some(class) => class_variables(sema, scope, class, node),
            None => Vec::new(),
        };
        for (index, parameter) in node.variables().iter().enumerate() {
            variables.push(Variable {
                slot: Some(Slot::Parameter(index)),
                ..Variable::local(sema, scope, parameter)
            });
        }
        if let Node::Predicate(_, predicate) = node
            && let Some(ty) = &predicate.result
        {
            let declared = ty.span.to(predicate.name.span);
            variables.push(Variable {
                slot: Some(Slot::Result),
                ..Variable::new(sema, "result", TypeRef::written(scope, ty), declared)
            });
        }
        variables
    }
}

impl EnclosingDecl {
    pub fn of(sema: &Semantics, source: &Rc<Source>, declaration: &Declaration) -> EnclosingDecl {
        let node = declaration.node;
        let enclosing_class = |class: &ast::Class| {
            let facts = sema.type_at(&source.path, class.name.span.start);
            let members = facts.and_then(|facts| Some(facts.class?.members));
            let supertypes = class.extends.iter().chain(&class.instance_of);
            let supertypes = supertypes.map(|ty| ty.span).reduce(Span::to);
            EnclosingClass {
                name: class.name.text.clone(),
                site: Site {
                    file: source.path.clone(),
                    name: class.name.span,
                },
                supertypes: supertypes.unwrap_or(class.name.span),
                members: members.unwrap_or_default(),
                is_cached: class.annotations.has("cached"),
            }
        };
        EnclosingDecl {
            source: source.clone(),
            scope: Scope::after(source, declaration),
            span: node.span(),
            name: (node.name()).map_or(Span::at(node.span().start), |name| name.span),
            full_title: declaration.full_title(),
            kind: match node {
                Node::Select(_) => DeclKind::Select,
                Node::Characteristic(..) => DeclKind::CharPred,
                Node::Predicate(Some(_), _) => DeclKind::Member,
                _ => DeclKind::Predicate,
            },
            class: node.owner().map(enclosing_class),
            has_binding_set: node.annotations().has("bindingset"),
            has_monotonic_aggregates: node.annotations().has("language"),
        }
    }

    /// The top level of a file, for text that is typed where no body is at hand.
    pub fn of_file(source: &Rc<Source>) -> EnclosingDecl {
        let scope = Scope::end_of_file(source);
        EnclosingDecl {
            source: source.clone(),
            span: Span::at(scope.offset),
            name: Span::at(scope.offset),
            scope,
            full_title: String::new(),
            kind: DeclKind::Predicate,
            class: None,
            has_binding_set: false,
            has_monotonic_aggregates: false,
        }
    }

    pub fn site(&self) -> Site {
        Site {
            file: self.source.path.clone(),
            name: self.name,
        }
    }

    pub fn is_char_pred(&self) -> bool {
        self.kind == DeclKind::CharPred
    }

    /// Whether a member added beside it must be private, since a public one would have to be `cached`.
    pub fn is_in_cached_class(&self) -> bool {
        self.kind == DeclKind::Member && self.class.as_ref().is_some_and(|class| class.is_cached)
    }
}

fn class_variables(
    sema: &Semantics,
    scope: &Scope,
    class: &ast::Class,
    node: Node,
) -> Vec<Variable> {
    let in_char_pred = matches!(node, Node::Characteristic(..));
    let ty = TypeRef::declared(scope, &class.name);
    let mut this = Variable {
        role: Role::This,
        slot: Some(Slot::This),
        ..Variable::new(sema, "this", ty, class.name.span)
    };
    if in_char_pred {
        // Here `this` ranges over the supertypes, and it is for the body to narrow it.
        let mut supertypes = class.extends.iter().chain(&class.instance_of);
        let site = Site {
            file: scope.source.path.clone(),
            name: class.name.span,
        };
        this.finite = supertypes.any(|ty| TypeRef::written(scope, ty).is_finite(sema))
            && Domain::of(sema, &site).is_none_or(|domain| domain.is_finite(sema));
    }
    let facts = this.facts.clone();
    let mut variables = vec![this];
    for member in class.members() {
        if let ast::Member::Field(field) = member {
            let mut variable = Variable::local(sema, scope, &field.variable);
            if !in_char_pred || field.annotations.has("override") {
                (variable.role, variable.finite) = (Role::Field, true);
            }
            variables.push(variable);
        }
    }
    let fields = facts.iter().flat_map(|facts| &facts.class);
    for site in fields.flat_map(|class| &class.fields) {
        let inherited = sema.at(site, |source, declaration| match declaration.node {
            Node::Field(_, field) => {
                let scope = Scope::after(source, declaration);
                Some(Variable::local(sema, &scope, &field.variable))
            }
            _ => None,
        });
        if let Some(field) = inherited
            && variables.iter().all(|known| known.name != field.name)
        {
            variables.push(Variable {
                role: Role::InheritedField,
                finite: true,
                declared: class.name.span,
                ..field
            });
        }
    }
    variables
}
