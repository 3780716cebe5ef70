//! Which parameterized modules a name comes from, and what their arguments are.

use std::path::Path;

use super::symbols::called;
use super::{Analysis, Def, Site, instances, site, written};
use crate::base::text::Span;
use crate::semantics::model::{Entity, Instance, Key, Model, ModuleId, ModuleKind, Space};
use crate::semantics::typed::Callee;

/// One application of a parameterized module, such as `TaintTracking::Global<Config>`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Instantiation {
    /// The module that it makes.
    pub instance: Def,
    /// The name of the parameterized module: `Global`.
    pub name: String,
    /// The declaration of the parameterized module. Absent for those of `QlBuiltins`.
    pub declaration: Option<Site>,
    /// The name `Global` where the instantiation is written. Equal arguments give one instance, so
    /// this may be one of several such places.
    pub written: Site,
    /// What is written before that name, without the last `::`: `TaintTracking`. May be empty.
    pub qualifier: String,
    pub arguments: Vec<ModuleArgument>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ModuleArgument {
    /// The name of the parameter's signature: `ConfigSig`.
    pub signature: String,
    /// As it is written, with its arity if it is a predicate: `Config`, `Flow1::PathNode`.
    pub text: String,
    /// What that names, behind any aliases.
    pub value: Def,
}

impl Analysis {
    /// What the module, type or non-member predicate name at `offset` means, behind any aliases.
    /// Inside a parameterized module, there is one answer for each instance that differs.
    pub fn resolve_at(&self, file: &Path, offset: usize) -> Vec<Def> {
        self.at(file, offset, |model, file, span| {
            let Some(item) = model.item_at(file, span).0 else {
                return Vec::new();
            };
            let mut found = Vec::new();
            for module in instances(model, file, span) {
                let entity = model.entity_at(module, item, span);
                let def = entity.map(|entity| Def(model.behind_view(entity)));
                found.extend(def.filter(|def| !found.contains(def)));
            }
            found
        })
    }

    /// The instantiations that brought `def` about, the outermost first. For `Flow` in
    /// `module Flow = Global<Config>`, that is `Global<Config>`. For `Flow::PathNode` it is
    /// `Global<Config>` and then the instantiations inside `Global` that lead to the class.
    pub fn instantiations(&self, def: Def) -> Vec<Instantiation> {
        self.with_model(|model| {
            let chain = model.instances_behind(def.0).into_iter().rev();
            let described = chain.map(|(module, instance)| describe(model, module, instance));
            described.flatten().collect()
        })
    }

    /// For the non-member call whose name is at `offset`: the nearest module around the callee whose
    /// public names can all be written with the call's qualifier. 0 is the callee's own module, and
    /// 1 the one around that. An alias can export the callee without any of them.
    pub fn qualified_module(&self, file: &Path, offset: usize) -> Option<usize> {
        self.at(file, offset, |model, file, span| {
            let scope = written(model, file, span)?;
            let Callee::Direct(callee) = called(model, scope, span)? else {
                return None;
            };
            let reached = match model.path_at(file, span)?.segments.as_slice() {
                [_] => model.searched_modules(scope, true),
                [qualifier @ .., _] => {
                    let module = model.resolve_module(scope, qualifier).ok()?;
                    model.searched_modules(module, false)
                }
                [] => return None,
            };
            let declaration = |module| model.declaration_of(Entity::Module(module));
            // Two instances of one module would make each of its names ambiguous.
            let is_the_only_instance = |module: ModuleId| {
                let reached = reached.iter().map(|&(other, _)| other);
                let mut alike = reached.filter(|&other| {
                    matches!(model[other].kind, ModuleKind::Declared(_))
                        && declaration(other) == declaration(module)
                });
                alike.next() == Some(module) && alike.all(|other| other == module)
            };
            let around = std::iter::successors(Some(model[callee].module), |&id| model[id].parent);
            around
                .take_while(|&id| matches!(model[id].kind, ModuleKind::Declared(_)))
                .position(is_the_only_instance)
        })
    }

    /// The module signatures that the module `def` says it `implements`.
    pub fn implements(&self, def: Def) -> Vec<Def> {
        let Entity::Module(module) = def.0 else {
            return Vec::new();
        };
        self.with_model(|model| {
            let signatures = model[module].implements.iter();
            signatures
                .map(|&(signature, _)| Def(Entity::Signature(signature)))
                .collect()
        })
    }

    /// `module::name` as a predicate with `arity`, or else as a type or a module. A predicate that
    /// the module leaves to its signature's `default` has its [`Site`] in that signature.
    pub fn exported(&self, module: Def, name: &str, arity: Option<usize>) -> Option<Def> {
        let Entity::Module(module) = module.0 else {
            return None;
        };
        self.with_model(|model| {
            let is_wanted = |key: &Key| match key.space {
                Space::Predicate => Some(key.arity) == arity,
                Space::Type | Space::Module => arity.is_none(),
                _ => false,
            };
            let keys = model.keys(|key| key.name == name && is_wanted(key));
            let mut found = keys.into_iter().map(|key| model.exported(module, key));
            found.find_map(Result::ok).map(Def)
        })
    }
}

fn describe(model: &Model, module: ModuleId, instance: Instance) -> Option<Instantiation> {
    let template = model[instance.template].syntax;
    let written = model.place(instance.caller, instance.segment.name.span);
    let text = &model.sources.file(written.file).syntax.text;
    let arguments = (template.parameters.iter())
        .zip(&instance.segment.arguments)
        .zip(model.arguments_of(module))
        .map(|((parameter, argument), value)| ModuleArgument {
            signature: parameter.signature.path.name().text.clone(),
            text: argument.span.of(text).to_owned(),
            value: Def(value),
        });
    let qualifier = model.path_at(written.file, written.span).map(|path| {
        let before = Span::new(path.span.start, written.span.start).of(text);
        before.trim_end().trim_end_matches("::").trim_end()
    });
    Some(Instantiation {
        instance: Def(Entity::Module(module)),
        name: template.name.text.clone(),
        declaration: super::site_of(model, Entity::Template(instance.template)),
        written: site(model, written)?,
        qualifier: qualifier.unwrap_or_default().to_owned(),
        arguments: arguments.collect(),
    })
}
