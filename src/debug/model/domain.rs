//! The domain of a class: the values that its characteristic predicate starts from.
//!
//! QL has no name for that type, and a probe must not edit the characteristic predicate, so a probe
//! declares a class with the same values. That class cannot extend an abstract supertype, since it
//! would add to it. It takes that supertype's own domain and characteristic predicate instead.

use super::{Route, Scope, Semantics, TypeName, TypeRef};
use crate::semantics::{Site, TypeFacts};
use crate::syntax::Node;
use crate::syntax::ast::{self, Annotations, ExprKind};

/// Deeper class hierarchies than this are taken to be circular.
const HIERARCHY_LIMIT: usize = 32;

pub struct Domain {
    /// The class whose domain this is.
    pub class: Site,
    pub name: String,
    pub scope: Scope,
    /// The types whose intersection it is. The first gives it its members and fields.
    pub bases: Vec<Base>,
    /// The supertypes as written, for casting `this` where the first base lacks a member.
    supertypes: Vec<Supertype>,
    /// `Type name` for each field that the class overrides.
    pub overridden_fields: Vec<(String, String)>,
    /// False if an abstract supertype stands for only the values of its subclasses.
    pub is_exact: bool,
}

pub enum Base {
    Type {
        ty: TypeRef,
        name: TypeName,
        /// Whether extending it directly could add values to it.
        needs_final_alias: bool,
    },
    /// The values that an abstract class admits, as a concrete class declared beside it.
    Admitted { domain: Box<Domain>, route: Route },
}

struct Supertype {
    text: String,
    is_instance_of: bool,
    facts: Option<TypeFacts>,
}

impl Domain {
    pub fn of(sema: &Semantics, class: &Site) -> Option<Domain> {
        Domain::at_depth(sema, class, 0)
    }

    fn at_depth(sema: &Semantics, site: &Site, depth: usize) -> Option<Domain> {
        with_class(sema, site, |scope, class| {
            let mut search = BaseSearch {
                sema,
                scope,
                is_exact: true,
            };
            let mut bases = search.bases(site, depth)?;
            let richness = |base: &Base| {
                let facts = base.widest().facts(sema);
                let class = facts.as_ref().and_then(|facts| facts.class.as_ref());
                let own_fields = matches!(base, Base::Admitted { .. });
                let sizes = class.map(|class| (class.fields.len(), class.members.len()));
                std::cmp::Reverse((own_fields, sizes))
            };
            bases.sort_by_cached_key(richness);
            let extended = class.extends.iter().map(|ty| (ty, false));
            let written = extended.chain(class.instance_of.iter().map(|ty| (ty, true)));
            let supertypes = written.map(|(ty, is_instance_of)| {
                let ty = TypeRef::written(scope, ty);
                Supertype {
                    facts: ty.facts(sema),
                    text: ty.text,
                    is_instance_of,
                }
            });
            let overridden = fields(class).filter(|field| is_override(field));
            let overridden = overridden.map(|ast::Field { variable, .. }| {
                let ty = scope.source.quote(variable.ty.span);
                (ty, variable.name.text.clone())
            });
            (!bases.is_empty()).then(|| Domain {
                class: site.clone(),
                name: class.name.text.clone(),
                scope: scope.clone(),
                bases,
                supertypes: supertypes.collect(),
                overridden_fields: overridden.collect(),
                is_exact: search.is_exact,
            })
        })
    }

    /// A type of the program that holds all of its values.
    pub fn widest(&self) -> &TypeRef {
        self.bases[0].widest()
    }

    pub fn is_finite(&self, sema: &Semantics) -> bool {
        self.bases.iter().any(|base| match base {
            Base::Type { ty, .. } => ty.is_finite(sema),
            Base::Admitted { domain, .. } => domain.admits_finitely(sema),
        })
    }

    /// Whether the characteristic predicate binds `this`. An abstract class can be finite without
    /// that, through its subclasses.
    pub fn admits_finitely(&self, sema: &Semantics) -> bool {
        let binds = with_class(sema, &self.class, |_, class| {
            let char_pred = class.characteristic()?;
            Some(!char_pred.annotations.has("bindingset") && !class.annotations.has("bindingset"))
        });
        binds.unwrap_or(false) || self.is_finite(sema)
    }

    /// The first supertype that has this member; with `only_instance_of`, as `super` would find it.
    pub fn supertype_with(&self, name: &str, arity: usize, only_instance_of: bool) -> Option<&str> {
        let has_member = |supertype: &&Supertype| {
            let facts = supertype.facts.as_ref();
            (supertype.is_instance_of || !only_instance_of)
                && facts.is_some_and(|facts| facts.members().contains(&(name, arity)))
        };
        Some(&self.supertypes.iter().find(has_member)?.text)
    }
}

impl Base {
    fn widest(&self) -> &TypeRef {
        match self {
            Base::Type { ty, .. } => ty,
            Base::Admitted { domain, .. } => domain.widest(),
        }
    }
}

/// Finds bases that can be named in `scope`.
struct BaseSearch<'a> {
    sema: &'a Semantics,
    scope: &'a Scope,
    is_exact: bool,
}

impl BaseSearch<'_> {
    fn bases(&mut self, site: &Site, depth: usize) -> Option<Vec<Base>> {
        if depth > HIERARCHY_LIMIT {
            return None;
        }
        with_class(self.sema, site, |scope, class| {
            let mut bases = Vec::new();
            for ty in &class.extends {
                bases.extend(self.extended(TypeRef::written(scope, ty), site, depth)?);
            }
            for ty in &class.instance_of {
                bases.push(self.named(TypeRef::written(scope, ty), true)?);
            }
            Some(bases)
        })
    }

    fn extended(&mut self, ty: TypeRef, subclass: &Site, depth: usize) -> Option<Vec<Base>> {
        let sema = self.sema;
        let class = ty.facts(sema).and_then(|facts| facts.class);
        let Some(class) = class.filter(|class| sema.is_abstract(&class.site)) else {
            return Some(vec![self.named(ty, false)?]);
        };
        // A class that extends a final alias is no subclass, and starts from the alias's values.
        if class.subclasses.contains(subclass) {
            if admits_its_whole_domain(sema, &class.site)
                && let Some(bases) = self.bases(&class.site, depth + 1)
            {
                return Some(bases);
            }
            if let Some(domain) = Domain::at_depth(sema, &class.site, depth + 1)
                && domain
                    .scope
                    .modules
                    .last()
                    .is_none_or(|module| !module.is_cached)
                && let Some(route) = domain.scope.route_from(sema, self.scope)
            {
                self.is_exact &= domain.is_exact;
                let domain = Box::new(domain);
                return Some(vec![Base::Admitted { domain, route }]);
            }
            self.is_exact = false;
        }
        Some(vec![self.named(ty, true)?])
    }

    fn named(&self, ty: TypeRef, needs_final_alias: bool) -> Option<Base> {
        Some(Base::Type {
            name: ty.name_in(self.sema, self.scope)?,
            ty,
            needs_final_alias,
        })
    }
}

fn admits_its_whole_domain(sema: &Semantics, site: &Site) -> bool {
    let is_trivial = |_: &Scope, class: &ast::Class| {
        let body = class.characteristic().map(|char_pred| &char_pred.body.kind);
        Some(matches!(body, None | Some(ExprKind::Always)) && fields(class).next().is_none())
    };
    with_class(sema, site, is_trivial).unwrap_or(false)
}

fn with_class<T>(
    sema: &Semantics,
    site: &Site,
    look: impl FnOnce(&Scope, &ast::Class) -> Option<T>,
) -> Option<T> {
    sema.at(site, |source, declaration| match declaration.node {
        Node::Class(class) => look(&Scope::after(source, declaration), class),
        _ => None,
    })
}

pub fn fields(class: &ast::Class) -> impl Iterator<Item = &ast::Field> {
    class.members().iter().filter_map(|member| match member {
        ast::Member::Field(field) => Some(field),
        _ => None,
    })
}

fn is_override(field: &ast::Field) -> bool {
    field.annotations.has("override")
}
