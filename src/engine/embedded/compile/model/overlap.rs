//! Tells from their declarations which types can have no value in common.

use super::*;

/// The newtype branches or database types that a type draws its values from, sorted. Each value
/// belongs to exactly one. `None` stands for any.
type Origins = Option<Rc<[TypeId]>>;

#[derive(Default)]
pub(super) struct Overlaps(Map<TypeId, Origins>);

impl Model<'_> {
    pub fn may_overlap(&mut self, first: TypeId, second: TypeId) -> bool {
        match (self.origins(first), self.origins(second)) {
            (Some(first), Some(second)) => first.iter().any(|it| second.binary_search(it).is_ok()),
            _ => true,
        }
    }

    fn origins(&mut self, ty: TypeId) -> Origins {
        if let Some(known) = self.overlaps.0.get(&ty) {
            return known.clone();
        }
        // A faulty schema may have a union that lists itself.
        self.overlaps.0.insert(ty, None);
        let origins = match self[ty].kind {
            TypeKind::Branch(..) => Some(Rc::from([ty])),
            TypeKind::Newtype(_) | TypeKind::Union(_) => {
                self.origins_of_any(self[ty].alternatives.clone(), None)
            }
            TypeKind::Database(_) => {
                let own = self[ty].alternatives.is_empty().then_some(ty);
                let is_part = |&it: &TypeId| matches!(self[it].kind, TypeKind::Database(_));
                self.origins_of_any(
                    self[ty]
                        .subclasses
                        .iter()
                        .copied()
                        .filter(is_part)
                        .collect(),
                    own,
                )
            }
            TypeKind::Class(_) => {
                let bases = self[ty].bases.clone().into_iter();
                bases
                    .filter_map(|base| self.origins(base.ty))
                    .reduce(|first, second| {
                        first
                            .iter()
                            .copied()
                            .filter(|it| second.binary_search(it).is_ok())
                            .collect()
                    })
            }
            _ => None,
        };
        self.overlaps.0.insert(ty, origins.clone());
        origins
    }

    fn origins_of_any(&mut self, parts: Vec<TypeId>, own: Option<TypeId>) -> Origins {
        let mut all = Vec::from_iter(own);
        for part in parts {
            all.extend_from_slice(&self.origins(part)?);
        }
        all.sort_unstable();
        all.dedup();
        Some(all.into())
    }
}
