//! Finds what a single name means in a scope, through imports, aliases and enclosing modules.

use std::fmt;

use smallvec::SmallVec;

use super::link::Task;
use super::{Entity, Map, Model, ModuleId, ModuleKind, Unresolved, reachable};
use crate::datalog::ir::Place;
use crate::syntax::ast;
use crate::syntax::ast::Name;
use std::hash::Hash;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Space {
    Module,
    Type,
    Predicate,
    ModuleSignature,
    TypeSignature,
    PredicateSignature,
}

/// A name in one of the six namespaces. Only predicates have an arity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Key<'a> {
    pub space: Space,
    pub name: &'a str,
    pub arity: usize,
}

#[derive(Clone, Copy, Debug)]
pub enum Miss {
    Unknown,
    Ambiguous(Entity, Entity),
    /// The name is an alias whose own error is reported where it is declared.
    Broken,
}

#[derive(Clone, Default)]
pub(super) struct Names<'a> {
    /// The declarations of each name in the whole program, sorted by module.
    declared: Map<Key<'a>, Vec<Declaration>>,
    pub aliases: Vec<Alias<'a>>,
    /// The place of each whole item that is `deprecated`.
    pub deprecated: Map<(ModuleId, Key<'a>), Place>,
    visible: Map<(ModuleId, Key<'a>), Result<Entity, Miss>>,
    exported: Map<(ModuleId, Key<'a>), Result<Entity, Miss>>,
    /// For each module, the number of the last search that reached it.
    reached: Vec<u32>,
    searches: u32,
    forwarding: Vec<(ModuleId, Key<'a>)>,
    /// How many names are being resolved, one for the sake of another.
    pub depth: usize,
}

#[derive(Clone, Copy)]
struct Declaration {
    module: ModuleId,
    private: bool,
    meaning: Meaning,
}

#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Entity(Entity),
    Alias(usize),
    /// Whatever that module exports under the same name.
    Forward(ModuleId),
}

#[derive(Clone, Copy)]
pub(super) struct Alias<'a> {
    scope: ModuleId,
    key: Key<'a>,
    pub name: &'a Name,
    target: AliasTarget<'a>,
    state: AliasState,
}

#[derive(Clone, Copy)]
pub(super) enum AliasTarget<'a> {
    Path(&'a ast::Path),
    Import(&'a ast::Import),
}

#[derive(Clone, Copy)]
enum AliasState {
    Open,
    Resolving { circular: bool },
    Resolved(Entity),
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub target: ModuleId,
    pub private: bool,
}

type Found = SmallVec<[Declaration; 2]>;

impl Space {
    pub fn of_signatures(self) -> Space {
        match self {
            Space::Module | Space::ModuleSignature => Space::ModuleSignature,
            Space::Type | Space::TypeSignature => Space::TypeSignature,
            Space::Predicate | Space::PredicateSignature => Space::PredicateSignature,
        }
    }
}

impl<'a> Key<'a> {
    pub fn new(space: Space, name: &'a str) -> Key<'a> {
        Key {
            space,
            name,
            arity: 0,
        }
    }

    pub fn of_type(name: &'a str) -> Key<'a> {
        Key::new(Space::Type, name)
    }

    pub fn of_predicate(name: &'a str, arity: usize) -> Key<'a> {
        Key {
            space: Space::Predicate,
            name,
            arity,
        }
    }
}

impl fmt::Display for Key<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Key { name, arity, .. } = self;
        match self.space {
            Space::Module => write!(out, "module {name}"),
            Space::Type => write!(out, "type {name}"),
            Space::Predicate => write!(out, "predicate {name}/{arity}"),
            Space::ModuleSignature => write!(out, "module signature {name}"),
            Space::TypeSignature => write!(out, "type signature {name}"),
            Space::PredicateSignature => write!(out, "predicate signature {name}/{arity}"),
        }
    }
}

impl<'a> Model<'a> {
    pub(super) fn bind(
        &mut self,
        module: ModuleId,
        key: Key<'a>,
        private: bool,
        name: Option<&'a Name>,
        meaning: Meaning,
    ) {
        let declared = self.names.declared.entry(key).or_default();
        let at = declared.partition_point(|other| other.module <= module);
        let is_second = at > 0 && declared[at - 1].module == module;
        declared.insert(
            at,
            Declaration {
                module,
                private,
                meaning,
            },
        );
        if let (true, Some(name)) = (is_second, name) {
            let message = format!("{key} is declared twice in this module; rename or remove one");
            self.report(module, name.span, message);
        }
    }

    pub(super) fn add_alias(
        &mut self,
        scope: ModuleId,
        key: Key<'a>,
        name: &'a Name,
        target: AliasTarget<'a>,
    ) -> Meaning {
        let alias = self.names.aliases.len();
        self.names.aliases.push(Alias {
            scope,
            key,
            name,
            target,
            state: AliasState::Open,
        });
        self.linker.queue(scope, Task::Alias(alias));
        Meaning::Alias(alias)
    }

    pub(super) fn resolve_alias(&mut self, alias: usize) -> Result<Entity, Unresolved<'a>> {
        let Alias {
            scope,
            key,
            name,
            target,
            state,
        } = self.names.aliases[alias];
        let entry = &mut self.names.aliases[alias].state;
        match state {
            AliasState::Resolved(entity) => return Ok(entity),
            AliasState::Resolving { .. } => {
                *entry = AliasState::Resolving { circular: true };
                return Err(Unresolved::Reported);
            }
            AliasState::Open => *entry = AliasState::Resolving { circular: false },
        }
        let result = match target {
            AliasTarget::Import(import) => self.resolve_import(scope, import).map(Entity::Module),
            AliasTarget::Path(path) => self.resolve(scope, &path.segments, key.space, key.arity),
        };
        let next = result
            .as_ref()
            .map_or(AliasState::Open, |entity| AliasState::Resolved(*entity));
        match (
            std::mem::replace(&mut self.names.aliases[alias].state, next),
            result,
        ) {
            (AliasState::Resolving { circular: true }, Err(Unresolved::Reported)) => {
                // `import a as a` finds itself only if there is no such file.
                if let AliasTarget::Import(import) = target {
                    return Err(Unresolved::Import(import));
                }
                let message = format!("the alias {} is defined in terms of itself", name.text);
                Err(Unresolved::Invalid(name.span, message))
            }
            (_, result) => result,
        }
    }

    /// What `key` means in the code of `scope`.
    pub fn visible(&mut self, scope: ModuleId, key: Key<'a>) -> Result<Entity, Miss> {
        if let Some(&known) = self.names.visible.get(&(scope, key)) {
            return known;
        }
        let found = self.search(scope, key, true);
        let result = match (self.choose(&found, key), self[scope].parent) {
            (Err(Miss::Unknown), Some(parent)) if found.is_empty() => self.visible(parent, key),
            (Ok(imported), Some(parent)) if self.may_clash(scope, &found) => {
                match self.visible(parent, key) {
                    Ok(outer) if !self.is_same_entity(imported, outer) => {
                        Err(Miss::Ambiguous(imported, outer))
                    }
                    _ => Ok(imported),
                }
            }
            (result, _) => result,
        };
        if self.linker.is_done() {
            self.names.visible.insert((scope, key), result);
        }
        result
    }

    /// Whether `found` can clash with a name of the enclosing module. Only a declaration in `scope`
    /// itself hides such a name; one that `scope` imports does not. The specification asks that
    /// the declaration be public, but CodeQL's libraries hide names with private ones too.
    fn may_clash(&self, scope: ModuleId, found: &Found) -> bool {
        let is_imported = |declaration: &Declaration| {
            declaration.module != scope
                && !matches!(self[declaration.module].kind, ModuleKind::Defaults { .. })
        };
        self.linker.is_done()
            && matches!(self[scope].kind, ModuleKind::Declared(_) | ModuleKind::File)
            && self.sources.is_authored(self[scope].file)
            && found.iter().all(is_imported)
    }

    /// The declaration that `key` means after `qualifier::`, or else in `scope`, if that is
    /// deprecated. An alias counts as a declaration here.
    pub fn deprecation(
        &mut self,
        scope: ModuleId,
        qualifier: Option<ModuleId>,
        key: Key<'a>,
    ) -> Option<Place> {
        let found = self.search(qualifier.unwrap_or(scope), key, qualifier.is_none());
        if found.is_empty() && qualifier.is_none() {
            return self.deprecation(self[scope].parent?, None, key);
        }
        let deprecated = found
            .iter()
            .map(|found| self.names.deprecated.get(&(found.module, key)));
        deprecated
            .collect::<Option<Vec<_>>>()?
            .first()
            .copied()
            .copied()
    }

    /// What `module::key` means.
    pub fn exported(&mut self, module: ModuleId, key: Key<'a>) -> Result<Entity, Miss> {
        if let Some(&known) = self.names.exported.get(&(module, key)) {
            return known;
        }
        let found = self.search(module, key, false);
        let result = self.choose(&found, key);
        if self.linker.is_done() {
            self.names.exported.insert((module, key), result);
        }
        result
    }

    /// The declarations of `key` that `module` makes or imports; from `inside`, private ones too.
    fn search(&mut self, module: ModuleId, key: Key<'a>, inside: bool) -> Found {
        let Names {
            declared,
            reached,
            searches,
            ..
        } = &mut self.names;
        let Some(declared) = declared.get(&key) else {
            return Found::new();
        };
        let declaration_in = |module: ModuleId| {
            let at = declared.partition_point(|other| other.module < module);
            declared
                .get(at)
                .filter(|found| found.module == module)
                .copied()
        };
        if let Some(own) = declaration_in(module).filter(|own| inside || !own.private) {
            return Found::from_elem(own, 1);
        }
        *searches += 1;
        reached.resize(self.modules.len(), 0);
        let imports = |module: ModuleId, all: bool| {
            let edges = self.modules[module.0 as usize].imports.iter();
            edges
                .filter(move |edge| all || !edge.private)
                .map(|edge| edge.target)
        };
        let mut found = Found::new();
        let mut pending: Vec<ModuleId> = imports(module, inside).collect();
        while let Some(next) = pending.pop() {
            if std::mem::replace(&mut reached[next.0 as usize], *searches) == *searches {
                continue;
            }
            match declaration_in(next).filter(|other| !other.private) {
                Some(declaration) => found.push(declaration),
                None => pending.extend(imports(next, false)),
            }
        }
        found
    }

    fn choose(&mut self, found: &Found, key: Key<'a>) -> Result<Entity, Miss> {
        let mut result = Err(Miss::Unknown);
        for declaration in found {
            result = match (result, self.meaning_of(declaration.meaning, key)) {
                (Ok(first), Ok(second)) if !self.is_same_entity(first, second) => {
                    return Err(Miss::Ambiguous(first, second));
                }
                (Ok(_), _) => result,
                (Err(_), next) => next,
            };
        }
        result
    }

    fn is_same_entity(&self, first: Entity, second: Entity) -> bool {
        self.behind_view(first) == self.behind_view(second)
    }

    fn meaning_of(&mut self, meaning: Meaning, key: Key<'a>) -> Result<Entity, Miss> {
        match meaning {
            Meaning::Entity(entity) => Ok(entity),
            Meaning::Alias(alias) => self.resolve_alias(alias).map_err(|_| Miss::Broken),
            Meaning::Forward(subject) if self.names.forwarding.contains(&(subject, key)) => {
                Err(Miss::Broken)
            }
            Meaning::Forward(subject) => {
                self.names.forwarding.push((subject, key));
                let result = self.exported(subject, key);
                self.names.forwarding.pop();
                // A missing member is reported where the module says `implements`.
                result.map_err(|_| Miss::Broken)
            }
        }
    }

    /// Whether the declaration of `key` in `module` is in `scope` or imported into it.
    pub fn sees_declaration(&mut self, scope: ModuleId, module: ModuleId, key: Key<'a>) -> bool {
        self.search(scope, key, true)
            .iter()
            .any(|found| found.module == module)
    }

    /// Whether `module` has a declaration of `key` that is private, and so not exported.
    pub fn declares_privately(&self, module: ModuleId, key: Key<'a>) -> bool {
        self.own_declaration(module, key)
            .is_some_and(|own| own.private)
    }

    pub(super) fn declares_publicly(&self, module: ModuleId, key: Key<'a>) -> bool {
        self.own_declaration(module, key)
            .is_some_and(|own| !own.private)
    }

    fn own_declaration(&self, module: ModuleId, key: Key<'a>) -> Option<&Declaration> {
        self.names
            .declared
            .get(&key)?
            .iter()
            .find(|own| own.module == module)
    }

    /// The modules whose names `module` exports or, from `inside`, that its code sees, in the order
    /// of the search. With each is whether its private names are seen too.
    pub fn searched_modules(&self, module: ModuleId, inside: bool) -> Vec<(ModuleId, bool)> {
        let enclosing = std::iter::successors(Some(module), |&scope| self[scope].parent);
        let from_scope = |scope: ModuleId| {
            let is_own = move |other| inside && other == scope;
            let mut imported = |from: ModuleId| {
                let edges = self[from].imports.iter();
                let seen = edges.filter(|edge| !edge.private || is_own(from));
                seen.map(|edge| edge.target).collect()
            };
            (reachable(scope, &mut imported).into_iter()).map(move |other| (other, is_own(other)))
        };
        let scopes = enclosing.take(if inside { usize::MAX } else { 1 });
        scopes.flat_map(from_scope).collect()
    }

    /// Every name that `module` exports or, from `inside`, that its code sees; each with its meaning
    /// and whether it is deprecated. It is one pass over all declarations, where asking
    /// [`Model::visible`] for each name would search the imports each time.
    pub fn names_in(&mut self, module: ModuleId, inside: bool) -> Vec<(Key<'a>, Entity, bool)> {
        let mut ranks = vec![None; self.modules.len()];
        for (rank, (reached, is_own)) in self
            .searched_modules(module, inside)
            .into_iter()
            .enumerate()
        {
            let (_, sees_private) = ranks[reached.0 as usize].get_or_insert((rank, false));
            *sees_private |= is_own;
        }
        let nearest = self
            .names
            .declared
            .iter()
            .filter_map(|(&key, declarations)| {
                let ranked = declarations.iter().filter_map(|declaration| {
                    let (rank, sees_private) = ranks[declaration.module.0 as usize]?;
                    (sees_private || !declaration.private).then_some((rank, *declaration))
                });
                Some((key, ranked.min_by_key(|&(rank, _)| rank)?.1))
            });
        let nearest: Vec<_> = nearest.collect();
        let resolved = nearest.into_iter().filter_map(|(key, declaration)| {
            let is_deprecated = self
                .names
                .deprecated
                .contains_key(&(declaration.module, key));
            Some((
                key,
                self.meaning_of(declaration.meaning, key).ok()?,
                is_deprecated,
            ))
        });
        resolved.collect()
    }

    /// Every name that is declared anywhere and that `wanted` accepts, sorted.
    pub fn keys(&self, wanted: impl Fn(&Key<'a>) -> bool) -> Vec<Key<'a>> {
        let mut keys: Vec<_> = self.names.declared.keys().copied().filter(wanted).collect();
        keys.sort();
        keys
    }
}
