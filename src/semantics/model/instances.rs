//! Instantiates parameterized modules. Equal arguments give the same instance.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::declare::declared_key;
use super::lookup::Meaning;
use super::{
    Entity, Key, Map, Model, ModuleId, ModuleKind, Signature, Space, Template, TemplateId,
    Unresolved,
};
use crate::base::text::{Span, counted, thousands};
use crate::semantics::sources::FileId;
use crate::syntax::ast;
use crate::syntax::ast::{Annotations, Item, ModuleBody, ModuleParameter, Reference, Segment};
use rustc_hash::FxHashSet;

/// Each instance is a copy of its module, so a short program can make any amount of code.
const DECLARATION_LIMIT: usize = 2_000_000;
const MODULE_LIMIT: usize = 200_000;
const DEPTH_LIMIT: usize = 64;
/// A module that instantiates itself to this depth is taken to do so without end.
const REPEAT_LIMIT: usize = 3;

#[derive(Clone, Default)]
pub(super) struct Instances<'a> {
    parameters: Map<(TemplateId, ModuleId, Entity), ModuleId>,
    bodies: Map<(TemplateId, ModuleId), Entity>,
    views: Map<(ModuleId, Signature), ModuleId>,
    written: Map<ModuleId, Instance<'a>>,
    /// The templates that have a generic instance, and their files.
    pub generic: FxHashSet<TemplateId>,
    pub generic_files: FxHashSet<FileId>,
    /// The scopes that bind a parameter to its own placeholder, and the one placeholder that
    /// stands for the text of each module signature.
    pub placeholders: FxHashSet<ModuleId>,
    /// For each parameter scope, its template and the scope whose code first asked for it.
    callers: Map<ModuleId, (TemplateId, ModuleId)>,
    fingerprints: Map<ModuleId, u64>,
    arguments: Vec<Argument>,
}

/// The code that first asked for an instance.
#[derive(Clone, Copy)]
pub struct Instance<'a> {
    pub template: TemplateId,
    pub caller: ModuleId,
    pub segment: &'a Segment,
}

/// An argument where it is given, to be checked against its signature once types are known.
#[derive(Clone, Copy, PartialEq)]
pub struct Argument {
    pub scope: ModuleId,
    pub span: Span,
    pub value: Entity,
    pub signature: Entity,
}

impl<'a> Model<'a> {
    pub(super) fn instantiate(
        &mut self,
        template: TemplateId,
        caller: ModuleId,
        segment: &'a Segment,
    ) -> Result<Entity, Unresolved<'a>> {
        let Template { syntax, mut scope } = self[template];
        let (wanted, given) = (syntax.parameters.len(), segment.arguments.len());
        if wanted != given {
            let message = format!(
                "{} takes {}, not {given}",
                syntax.name.text,
                counted(wanted as _, "argument")
            );
            return Err(Unresolved::Invalid(segment.name.span, message));
        }

        if let Some(excess) = self.excess(syntax, caller) {
            self.report_fatal(
                caller,
                segment.name.span,
                format!("{} {excess}", syntax.name.text),
            );
            return Err(Unresolved::Reported);
        }
        for (parameter, argument) in syntax.parameters.iter().zip(&segment.arguments) {
            let signature = self.parameter_signature(scope, parameter)?;
            let value = self.resolve_argument(caller, argument, signature)?;
            let known = self
                .instances
                .parameters
                .get(&(template, scope, value))
                .copied();
            let inner =
                known.unwrap_or_else(|| self.bind_parameter(scope, parameter, signature, value));
            if known.is_none() {
                self.instances
                    .parameters
                    .insert((template, scope, value), inner);
                self.instances.callers.insert(inner, (template, caller));
                let span = argument.span;
                self.instances.arguments.push(Argument {
                    scope: caller,
                    span,
                    value,
                    signature,
                });
            }
            scope = inner;
        }
        let entity = self.instance(template, scope)?;
        if let Entity::Module(module) = entity
            && caller < module
        {
            let instance = Instance {
                template,
                caller,
                segment,
            };
            self.instances.written.entry(module).or_insert(instance);
        }
        Ok(entity)
    }

    /// The instance around `entity`, then the instance around the code that asked for that, and so on.
    pub fn instances_behind(&self, entity: Entity) -> Vec<(ModuleId, Instance<'a>)> {
        let mut scope = Some(match entity {
            Entity::Module(module) => module,
            Entity::Template(template) => self[template].scope,
            Entity::Signature(signature) => signature.scope,
            Entity::Type(ty) => self[ty].module,
            Entity::Predicate(predicate) => self[predicate].module,
        });
        let mut found = Vec::new();
        while let Some(module) = scope {
            scope = match (self.instances.written.get(&module), self[module].kind) {
                (Some(&instance), _) => {
                    found.push((module, instance));
                    Some(instance.caller)
                }
                (None, ModuleKind::View { subject } | ModuleKind::Defaults { subject }) => {
                    Some(subject)
                }
                (None, _) => self[module].parent,
            };
        }
        found
    }

    /// What the parameters of `instance` are bound to, in order.
    pub fn arguments_of(&self, instance: ModuleId) -> Vec<Entity> {
        let scopes = std::iter::successors(self[instance].parent, |&scope| self[scope].parent);
        let mut arguments: Vec<_> = scopes
            .map_while(|scope| match self[scope].kind {
                ModuleKind::Parameter { argument } => Some(argument),
                _ => None,
            })
            .collect();
        arguments.reverse();
        arguments
    }

    /// The limit that one more instance would pass, in words that follow the name of its module.
    fn excess(&self, module: &ast::Module, caller: ModuleId) -> Option<String> {
        let chain = std::iter::successors(self.instantiation_of(caller), |&(_, caller)| {
            self.instantiation_of(caller)
        });
        let is_same =
            |&(template, _): &(TemplateId, _)| std::ptr::eq(self[template].syntax, module);
        if chain.clone().filter(is_same).count() >= REPEAT_LIMIT {
            Some("is instantiated without end; a module may not instantiate itself".into())
        } else if chain.count() >= DEPTH_LIMIT {
            Some(format!(
                "is instantiated more than {DEPTH_LIMIT} deep; use fewer layers of modules"
            ))
        } else if self.modules.len() > MODULE_LIMIT || self.declarations() > DECLARATION_LIMIT {
            Some(format!(
                "takes the program over the limit of {} modules or {} declarations; instantiate fewer",
                thousands(MODULE_LIMIT as u64),
                thousands(DECLARATION_LIMIT as u64)
            ))
        } else {
            None
        }
    }

    fn declarations(&self) -> usize {
        self.types.len() + self.predicates.len() + self.templates.len() + self.names.aliases.len()
    }

    /// The template and the caller of the innermost instance around `scope`.
    fn instantiation_of(&self, scope: ModuleId) -> Option<(TemplateId, ModuleId)> {
        let mut scopes = std::iter::successors(Some(scope), |&id| self[id].parent);
        scopes.find_map(|id| self.instances.callers.get(&id).copied())
    }

    /// The body of `template`, where `scope` binds all its parameters.
    pub(super) fn instance(
        &mut self,
        template: TemplateId,
        scope: ModuleId,
    ) -> Result<Entity, Unresolved<'a>> {
        if let Some(&known) = self.instances.bodies.get(&(template, scope)) {
            return Ok(known);
        }
        let syntax = self[template].syntax;
        let entity = match &syntax.body {
            ModuleBody::Alias(target) => {
                let message =
                    "an alias cannot have parameters; declare a module that imports its target";
                return Err(Unresolved::Invalid(target.span, message.to_owned()));
            }
            _ if syntax.annotations.has("signature") => {
                Entity::Signature(Signature { template, scope })
            }
            ModuleBody::Items(items) => Entity::Module(self.declare_module(syntax, items, scope)),
        };
        self.instances.bodies.insert((template, scope), entity);
        Ok(entity)
    }

    fn parameter_signature(
        &mut self,
        scope: ModuleId,
        parameter: &'a ModuleParameter,
    ) -> Result<Entity, Unresolved<'a>> {
        self.resolve_signature(scope, &parameter.signature)
            .map_err(|cause| Unresolved::Elsewhere(scope, Box::new(cause)))
    }

    pub fn resolve_signature(
        &mut self,
        scope: ModuleId,
        signature: &'a Reference,
    ) -> Result<Entity, Unresolved<'a>> {
        let segments = &signature.path.segments;
        let found = match signature.arity {
            Some(arity) => self.resolve(scope, segments, Space::PredicateSignature, arity),
            None => (self.resolve(scope, segments, Space::TypeSignature, 0))
                .or_else(|_| self.resolve(scope, segments, Space::ModuleSignature, 0)),
        };
        match found? {
            Entity::Template(_) => Err(self.lacks_arguments(signature.path.name())),
            signature => Ok(signature),
        }
    }

    fn resolve_argument(
        &mut self,
        caller: ModuleId,
        argument: &'a Reference,
        signature: Entity,
    ) -> Result<Entity, Unresolved<'a>> {
        let segments = &argument.path.segments;
        let expected = |what: &str| {
            Err(Unresolved::Invalid(
                argument.span,
                format!("this argument must be {what}"),
            ))
        };
        match (signature, argument.arity) {
            (Entity::Predicate(_), Some(arity)) => {
                self.resolve(caller, segments, Space::Predicate, arity)
            }
            (Entity::Predicate(_), None) => expected("a predicate with its arity, such as name/1"),
            (Entity::Type(_), None) => self.resolve(caller, segments, Space::Type, 0),
            (Entity::Type(_), Some(_)) => expected("a type"),
            (_, None) => {
                let module = self.resolve_module(caller, segments)?;
                Ok(self.behind_view(Entity::Module(module)))
            }
            (_, Some(_)) => expected("a module"),
        }
    }

    pub fn behind_view(&self, entity: Entity) -> Entity {
        match entity {
            Entity::Module(module) => match self[module].kind {
                ModuleKind::View { subject } => Entity::Module(subject),
                _ => entity,
            },
            _ => entity,
        }
    }

    pub(super) fn bind_parameter(
        &mut self,
        outer: ModuleId,
        syntax: &'a ModuleParameter,
        signature: Entity,
        argument: Entity,
    ) -> ModuleId {
        let scope = self.add_scope(ModuleKind::Parameter { argument }, outer);
        let name = &syntax.name.text;
        let (key, meaning, home) = match (argument, signature) {
            (Entity::Module(module), Entity::Signature(signature)) => {
                let view = self.view(module, signature);
                (Key::new(Space::Module, name), Entity::Module(view), module)
            }
            (Entity::Type(ty), _) => (Key::of_type(name), argument, self[ty].module),
            (Entity::Predicate(predicate), _) => (
                Key::of_predicate(name, syntax.signature.arity.unwrap_or(0)),
                argument,
                self[predicate].module,
            ),
            _ => return scope,
        };
        self[scope].generic |= self[home].generic;
        self.bind(
            scope,
            key,
            false,
            Some(&syntax.name),
            Meaning::Entity(meaning),
        );
        scope
    }

    pub fn signature_items(&self, signature: Signature) -> &'a [Item] {
        match &self[signature.template].syntax.body {
            ModuleBody::Items(items) => items,
            ModuleBody::Alias(_) => &[],
        }
    }

    /// The scope in which the names of `signature` mean the members of `subject`.
    pub fn view(&mut self, subject: ModuleId, signature: Signature) -> ModuleId {
        if let Some(&known) = self.instances.views.get(&(subject, signature)) {
            return known;
        }
        let view = self.add_scope(ModuleKind::View { subject }, signature.scope);
        self[view].generic |= self[subject].generic;
        self[view].instantiated = true;
        self.instances.views.insert((subject, signature), view);
        for item in self.signature_items(signature) {
            if let Some((key, ..)) = declared_key(item) {
                self.bind(view, key, false, None, Meaning::Forward(subject));
            }
            if !is_default(item) {
                self.queue_instantiations(view, item);
            }
        }
        view
    }

    pub(super) fn defaults(&mut self, subject: ModuleId, signature: Signature) -> ModuleId {
        let view = self.view(subject, signature);
        let defaults = self.add_scope(ModuleKind::Defaults { subject }, view);
        for item in self
            .signature_items(signature)
            .iter()
            .filter(|item| is_default(item))
        {
            if declared_key(item).is_some_and(|(key, ..)| !self.declares_publicly(subject, key)) {
                self.declare_item(defaults, item);
            }
        }
        defaults
    }

    /// Each argument that has been given to a parameterized module.
    pub fn arguments(&self) -> &[Argument] {
        &self.instances.arguments
    }

    /// Tells `module` from every other, and is the same in each compilation of the program.
    pub fn fingerprint(&mut self, module: ModuleId) -> u64 {
        if let Some(&known) = self.instances.fingerprints.get(&module) {
            return known;
        }
        let mut hasher = DefaultHasher::new();
        self[module]
            .parent
            .map(|parent| self.fingerprint(parent))
            .hash(&mut hasher);
        let (home, name, arity) = match self[module].kind {
            ModuleKind::File => {
                self.sources.file(self[module].file).path.hash(&mut hasher);
                (None, "", 0)
            }
            ModuleKind::Declared(syntax) => (None, syntax.name.text.as_str(), 0),
            ModuleKind::Parameter {
                argument: Entity::Type(ty),
                ..
            } => (Some(self[ty].module), self[ty].name, 0),
            ModuleKind::Parameter {
                argument: Entity::Predicate(id),
                ..
            } => (Some(self[id].module), self[id].name(), self[id].arity()),
            ModuleKind::Parameter {
                argument: Entity::Module(subject),
                ..
            }
            | ModuleKind::View { subject }
            | ModuleKind::Defaults { subject } => (Some(subject), "", 0),
            _ => (None, "", 0),
        };
        (home.map(|home| self.fingerprint(home)), name, arity).hash(&mut hasher);
        self.instances.fingerprints.insert(module, hasher.finish());
        hasher.finish()
    }
}

fn is_default(item: &Item) -> bool {
    matches!(item, Item::Predicate(predicate) if predicate.annotations.has("default"))
}
