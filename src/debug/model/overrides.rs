//! The definitions that a member call dispatches among, and how a probe tells which one applies.

use std::path::Path;

use super::{EnclosingDecl, Scope, Semantics, TypeName, TypeRef};
use crate::semantics::Site;

/// Each definition adds a test to the probe, so a member such as `toString` is not worth asking about.
const DEFINITION_LIMIT: usize = 200;

/// The definitions of one member predicate.
pub struct OverrideSet {
    pub definitions: Vec<Override>,
    /// `None` if there is nothing to tell apart, or too much.
    pub test: Option<DispatchTest>,
}

pub struct Override {
    pub site: Site,
    pub is_abstract: bool,
    lineage: Vec<Site>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum DispatchTest {
    /// Type tests in the caller's file. A class that cannot be named there may always apply.
    InstanceOf,
    /// A marker predicate beside each definition, which dispatches as that does and returns its
    /// index. This is exact, but edits the file of every definition.
    Markers,
}

impl OverrideSet {
    /// `may_edit` says whether a probe can change a file cheaply.
    pub fn new(
        sema: &Semantics,
        sites: Vec<Site>,
        caller: &Scope,
        may_edit: impl Fn(&Path) -> bool,
    ) -> OverrideSet {
        let is_testable = (2..=DEFINITION_LIMIT).contains(&sites.len());
        let definition = |site: Site| Override {
            is_abstract: sema.is_abstract(&site),
            lineage: if is_testable {
                lineage(sema, &site)
            } else {
                Vec::new()
            },
            site,
        };
        let definitions: Vec<_> = sites.into_iter().map(definition).collect();
        let test = is_testable.then(|| {
            let is_named = |each: &Override| each.is_abstract || each.class(sema, caller).is_some();
            let is_editable = |each: &Override| may_edit(&each.site.file);
            if !definitions.iter().all(is_named) && definitions.iter().all(is_editable) {
                DispatchTest::Markers
            } else {
                DispatchTest::InstanceOf
            }
        });
        OverrideSet { definitions, test }
    }

    /// The indices of the definitions that have a body.
    pub fn concrete(&self) -> impl Iterator<Item = usize> {
        (0..self.definitions.len()).filter(|&index| !self.definitions[index].is_abstract)
    }

    /// The indices of the definitions that win over definition `index` where both apply.
    pub fn overriding(&self, index: usize) -> impl Iterator<Item = usize> {
        let class = self.definitions[index].lineage.first();
        self.concrete().filter(move |&other| {
            let mut ancestors = self.definitions[other].lineage.iter().skip(1);
            ancestors.any(|ancestor| Some(ancestor) == class)
        })
    }
}

impl Override {
    /// The name of its class in `scope`.
    pub fn class(&self, sema: &Semantics, scope: &Scope) -> Option<TypeName> {
        self.ancestor(sema, 0, scope)
    }

    /// The narrowest class around its own that has a name in `scope`.
    pub fn nearest_class(&self, sema: &Semantics, scope: &Scope) -> Option<TypeName> {
        (0..self.lineage.len()).find_map(|index| self.ancestor(sema, index, scope))
    }

    /// The name in `scope` of a class in its lineage. A parameterized module cannot test for an
    /// outside subclass of one of its own classes, which belongs to just one of its instances.
    fn ancestor(&self, sema: &Semantics, index: usize, scope: &Scope) -> Option<TypeName> {
        let class = self.lineage.get(index)?;
        for module in scope.modules.iter().filter(|module| module.has_parameters) {
            let is_inside =
                |class: &Site| class.file == scope.source.path && module.span.covers(class.name);
            if !is_inside(class) && self.lineage[index..].iter().any(is_inside) {
                return None;
            }
        }
        TypeRef::of_class(sema, class)?.name_in(sema, scope)
    }
}

/// The class that `definition` is a member of, then the classes that it extends, nearest first.
pub fn lineage(sema: &Semantics, definition: &Site) -> Vec<Site> {
    let class = sema.at(definition, |source, declaration| {
        Some(EnclosingDecl::of(sema, source, declaration).class?.site)
    });
    let (mut lineage, mut next) = (Vec::from_iter(class), 0);
    while let Some(class) = lineage.get(next) {
        next += 1;
        for (supertype, extends) in sema.superclasses(class) {
            if extends && !lineage.contains(&supertype) {
                lineage.push(supertype);
            }
        }
    }
    lineage
}
