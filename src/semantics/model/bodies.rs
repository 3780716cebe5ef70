//! Checks each body once. Those of the libraries are shared by all programs that build on them.

use std::sync::Arc;

use parking_lot::Mutex;

use super::{Map, Model, ModuleId};
use crate::semantics::check::check_body;
use crate::semantics::typed::{Body, BodyOwner};

#[derive(Clone, Default)]
pub(super) struct Bodies {
    own: Map<BodyOwner, Arc<Body>>,
    /// What a library's body means does not depend on the code that imports it, and its ids are
    /// the same in every program.
    shared: Arc<Mutex<Map<BodyOwner, Arc<Body>>>>,
    /// The modules with a lower id are the libraries'.
    pub library_modules: usize,
}

impl Model<'_> {
    /// The checked body of `owner`. Its errors are reported the first time.
    pub fn body(&mut self, owner: BodyOwner) -> Arc<Body> {
        if let Some(known) = self.bodies.own.get(&owner) {
            return known.clone();
        }
        let is_shared = self.shares_bodies(self.module_of(owner));
        let known = is_shared.then(|| self.bodies.shared.lock().get(&owner).cloned());
        let body = known.flatten().unwrap_or_else(|| {
            let body = Arc::new(check_body(self, owner));
            if is_shared && !self.has_errors() {
                self.bodies.shared.lock().insert(owner, body.clone());
            }
            body
        });
        self.bodies.own.insert(owner, body.clone());
        body
    }

    pub fn module_of(&self, owner: BodyOwner) -> ModuleId {
        match owner {
            BodyOwner::Predicate(predicate) => self[predicate].module,
            BodyOwner::CharPred(class) => self[class].module,
            BodyOwner::Select(module) => module,
        }
    }

    /// A file that has generic instances is checked more exactly, against its signatures.
    fn shares_bodies(&self, module: ModuleId) -> bool {
        (module.0 as usize) < self.bodies.library_modules
            && !self.instances.generic_files.contains(&self[module].file)
    }
}
