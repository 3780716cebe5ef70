//! Makes an entity for each declaration, and queues what cannot be resolved yet.

use super::link::Task;
use super::lookup::{AliasTarget, Meaning};
use super::{
    Base, Entity, Key, Model, Module, ModuleId, ModuleKind, Predicate, PredicateId, PredicateKind,
    Signature, Space, Template, TemplateId, TypeId, TypeKind,
};
use crate::datalog::ir::Primitive;
use crate::semantics::sources::{FileId, Sources};
use crate::syntax::ast;
use crate::syntax::ast::{
    Annotation, Annotations, ClassBody, Item, Member, ModuleBody, Name, PredicateBody,
};

/// In the order of [`Primitive`], on which [`TypeId::of`] relies.
const PRIMITIVES: [(Primitive, &str); 6] = [
    (Primitive::Boolean, "boolean"),
    (Primitive::Int, "int"),
    (Primitive::Float, "float"),
    (Primitive::String, "string"),
    (Primitive::Date, "date"),
    (Primitive::BigInt, "BigInt"),
];

pub fn primitive_name(primitive: Primitive) -> &'static str {
    PRIMITIVES[primitive as usize].1
}

impl<'a> Model<'a> {
    pub(super) fn declare_libraries(&mut self) {
        let global = self.add_module(ModuleKind::Global, Sources::PRELUDE, None, &[]);
        self.add_type("?", TypeKind::Error, global);
        self.add_type("a database type", TypeKind::Entity, global);
        for (primitive, name) in PRIMITIVES {
            let ty = self.add_type(name, TypeKind::Primitive(primitive), global);
            debug_assert_eq!(ty, TypeId::of(primitive));
            if primitive != Primitive::BigInt {
                self.bind_builtin(global, Key::of_type(name), Entity::Type(ty));
            }
        }
        for (name, entity) in self.schema.into_iter().flat_map(|schema| &schema.types) {
            let ty = self.add_type(name, TypeKind::Database(entity), global);
            self.bind_builtin(global, Key::of_type(name), Entity::Type(ty));
        }
        for (name, table) in self.schema.into_iter().flat_map(|schema| &schema.tables) {
            let predicate = self.add_predicate(PredicateKind::Table(name, table), global, None);
            let key = Key::of_predicate(name, table.columns.len());
            self.bind_builtin(global, key, Entity::Predicate(predicate));
        }

        for file in self.sources.ids() {
            // The root comes with each program.
            let module = match file {
                Sources::ROOT => global,
                _ => self.declare_file(file),
            };
            self.files.push(module);
        }
        let prelude = self.files[Sources::PRELUDE as usize];
        if let Some(&Entity::Module(builtins)) = self[prelude].entities.last() {
            let big_int = Entity::Type(TypeId::of(Primitive::BigInt));
            self.bind_builtin(builtins, Key::of_type("BigInt"), big_int);
        }
    }

    pub(super) fn declare_file(&mut self, file: FileId) -> ModuleId {
        let prelude = self.files.first().copied().unwrap_or(Model::GLOBAL);
        let items = &self.sources.file(file).syntax.tree.items;
        let module = self.add_module(ModuleKind::File, file, Some(prelude), items);
        self.declare_items(module);
        module
    }

    fn bind_builtin(&mut self, module: ModuleId, key: Key<'a>, entity: Entity) {
        self.bind(module, key, false, None, Meaning::Entity(entity));
    }

    pub(super) fn add_module(
        &mut self,
        kind: ModuleKind<'a>,
        file: FileId,
        parent: Option<ModuleId>,
        items: &'a [Item],
    ) -> ModuleId {
        let is_parameter = matches!(kind, ModuleKind::Parameter { .. });
        self.modules.push(Module {
            kind,
            file,
            parent,
            items,
            generic: parent.is_some_and(|parent| self[parent].generic),
            instantiated: is_parameter || parent.is_some_and(|parent| self[parent].instantiated),
            implements: Vec::new(),
            entities: Vec::new(),
            imports: Vec::new(),
        });
        ModuleId(self.modules.len() as u32 - 1)
    }

    pub(super) fn add_scope(&mut self, kind: ModuleKind<'a>, parent: ModuleId) -> ModuleId {
        self.add_module(kind, self[parent].file, Some(parent), &[])
    }

    pub(super) fn add_predicate(
        &mut self,
        kind: PredicateKind<'a>,
        module: ModuleId,
        owner: Option<TypeId>,
    ) -> PredicateId {
        self.predicates.push(Predicate {
            kind,
            module,
            owner,
            head: None,
        });
        PredicateId(self.predicates.len() as u32 - 1)
    }

    /// The module that `syntax` declares inside `scope`, which binds its parameters if it has any.
    pub(super) fn declare_module(
        &mut self,
        syntax: &'a ast::Module,
        items: &'a [Item],
        scope: ModuleId,
    ) -> ModuleId {
        let module = self.add_scope(ModuleKind::Declared(syntax), scope);
        self[module].items = items;
        for signature in &syntax.implements {
            self.linker.queue(module, Task::Implements(signature));
        }
        self.declare_items(module);
        module
    }

    pub(super) fn declare_items(&mut self, module: ModuleId) {
        for item in self[module].items {
            self.declare_item(module, item);
        }
    }

    pub(super) fn declare_item(&mut self, module: ModuleId, item: &'a Item) {
        self.queue_instantiations(module, item);
        let Some((key, name, annotations)) = declared_key(item) else {
            if let Item::Import(import) = item {
                self.linker.queue(module, Task::Import(import));
            }
            return;
        };
        let private = annotations.has("private");
        if annotations.has("deprecated") {
            let place = self.place(module, item.span());
            self.names.deprecated.insert((module, key), place);
        }
        let meaning = match item {
            Item::Import(import) => self.add_alias(module, key, name, AliasTarget::Import(import)),
            Item::Predicate(syntax) => match &syntax.body {
                PredicateBody::Alias(target) => {
                    self.add_alias(module, key, name, AliasTarget::Path(&target.path))
                }
                _ => {
                    let kind = PredicateKind::Declared(syntax);
                    Meaning::Entity(Entity::Predicate(self.add_predicate(kind, module, None)))
                }
            },
            Item::Class(syntax) => match &syntax.body {
                ClassBody::Alias(target) if !annotations.has("final") => {
                    self.add_alias(module, key, name, AliasTarget::Path(target))
                }
                _ => Meaning::Entity(Entity::Type(self.declare_class(module, syntax))),
            },
            Item::Newtype(syntax) => {
                Meaning::Entity(Entity::Type(self.declare_newtype(module, syntax, private)))
            }
            Item::Module(syntax) => self.declare_nested_module(module, key, syntax),
            Item::Select(_) => return,
        };
        if let Meaning::Entity(entity) = meaning {
            self[module].entities.push(entity);
        }
        self.bind(module, key, private, Some(name), meaning);
    }

    fn declare_nested_module(
        &mut self,
        scope: ModuleId,
        key: Key<'a>,
        syntax: &'a ast::Module,
    ) -> Meaning {
        let plain = syntax.parameters.is_empty();
        Meaning::Entity(match &syntax.body {
            ModuleBody::Alias(target) if plain => {
                return self.add_alias(scope, key, &syntax.name, AliasTarget::Path(target));
            }
            ModuleBody::Items(items) if plain && key.space == Space::Module => {
                Entity::Module(self.declare_module(syntax, items, scope))
            }
            _ => {
                self.templates.push(Template { syntax, scope });
                let template = TemplateId(self.templates.len() as u32 - 1);
                if plain {
                    Entity::Signature(Signature { template, scope })
                } else {
                    Entity::Template(template)
                }
            }
        })
    }

    pub(super) fn declare_class(&mut self, module: ModuleId, syntax: &'a ast::Class) -> TypeId {
        let in_signature = matches!(self[module].kind, ModuleKind::Placeholder);
        let kind = match &syntax.body {
            ClassBody::Alias(target) => TypeKind::FinalAlias(syntax, target),
            ClassBody::Union(_) => TypeKind::Union(syntax),
            _ if in_signature || syntax.annotations.has("signature") => TypeKind::Opaque(syntax),
            _ => TypeKind::Class(syntax),
        };
        let ty = self.add_type(&syntax.name.text, kind, module);
        for member in syntax.members() {
            if let Member::Predicate(member) = member {
                let id = self.add_predicate(PredicateKind::Declared(member), module, Some(ty));
                self.add_member(ty, id);
            }
        }
        ty
    }

    fn declare_newtype(
        &mut self,
        module: ModuleId,
        syntax: &'a ast::Newtype,
        private: bool,
    ) -> TypeId {
        let newtype = self.add_type(&syntax.name.text, TypeKind::Newtype(syntax), module);
        for branch in &syntax.branches {
            let name = &branch.name;
            let constructor = PredicateId(self.predicates.len() as u32);
            let ty = self.add_type(&name.text, TypeKind::Branch(branch, constructor), module);
            self.add_predicate(PredicateKind::Branch(branch, ty), module, None);
            self[ty].bases.push(Base::extended(newtype));
            self[newtype].alternatives.push(ty);
            self[module].entities.push(Entity::Predicate(constructor));
            let private = private || branch.annotations.has("private");
            for (key, entity) in [
                (Key::of_type(&name.text), Entity::Type(ty)),
                (
                    Key::of_predicate(&name.text, branch.parameters.len()),
                    Entity::Predicate(constructor),
                ),
            ] {
                self.bind(module, key, private, Some(name), Meaning::Entity(entity));
            }
        }
        newtype
    }
}

/// The name that `item` declares, with its annotations.
pub fn declared_key(item: &Item) -> Option<(Key<'_>, &Name, &[Annotation])> {
    let (space, name, arity, annotations) = match item {
        Item::Import(import) => (
            Space::Module,
            import.alias.as_ref()?,
            0,
            &import.annotations,
        ),
        Item::Predicate(predicate) => {
            let arity = match &predicate.body {
                PredicateBody::Alias(target) => target.arity.unwrap_or(0),
                _ => predicate.parameters.len(),
            };
            (
                Space::Predicate,
                &predicate.name,
                arity,
                &predicate.annotations,
            )
        }
        Item::Class(class) => (Space::Type, &class.name, 0, &class.annotations),
        Item::Newtype(newtype) => (Space::Type, &newtype.name, 0, &newtype.annotations),
        Item::Module(module) => (Space::Module, &module.name, 0, &module.annotations),
        Item::Select(_) => return None,
    };
    let space = if annotations.has("signature") {
        space.of_signatures()
    } else {
        space
    };
    Some((
        Key {
            space,
            name: &name.text,
            arity,
        },
        name,
        annotations,
    ))
}
