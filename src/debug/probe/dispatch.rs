//! QL that tells which definition of a member predicate applies to a value.

use super::builder::{Formula, ProbeBuilder, global};
use super::edits::{Edit, Origin};
use crate::debug::model::{CallContext, DispatchTest, OverrideSet, Scope, Slot};
use crate::syntax::Node;
use crate::syntax::ast::Annotations;

impl ProbeBuilder<'_> {
    /// A formula under which `text` is the index of each definition that applies to `receiver`:
    ///
    /// ```ql
    /// text = "0" and exists(Shape r | r = receiver and not r instanceof Small) or
    /// text = "1" and exists(Small r | r = receiver)
    /// ```
    pub(super) fn dispatched(
        &mut self,
        scope: &Scope,
        overrides: &OverrideSet,
        receiver: &str,
        text: &str,
    ) -> String {
        if overrides.test == Some(DispatchTest::Markers) {
            let marker = self.emit_markers(overrides, 0);
            return format!("{text} = {receiver}.{marker}().toString()");
        }
        let mut cases = vec!["none()".to_owned()];
        for index in overrides.concrete() {
            let mut case = format!("{text} = \"{index}\"");
            if let Some(class) = overrides.definitions[index].nearest_class(self.sema, scope) {
                let class = self.type_name(&class, scope);
                case += &format!(" and exists({class} qlDebugValue | qlDebugValue = {receiver}");
                for other in overrides.overriding(index) {
                    if let Some(class) = overrides.definitions[other].class(self.sema, scope) {
                        let class = self.type_name(&class, scope);
                        case += &format!(" and not qlDebugValue instanceof {class}");
                    }
                }
                case += ")";
            }
            cases.push(case);
        }
        format!("({})", cases.join(" or\n"))
    }

    /// In the caller: the receiver, called `name`, is in no class that overrides the callee.
    pub(super) fn not_overridden_in_caller(
        &mut self,
        call: &CallContext,
        name: &str,
    ) -> Vec<Formula> {
        let mut tests = Vec::new();
        for &other in call.dispatch.iter().flat_map(|each| &each.overriding) {
            if let Some(class) = call.excluded_by_caller(self.sema, other) {
                let class = self.type_name(&class, &call.caller.decl.scope);
                tests.push(Formula::plain(format!("not {name} instanceof {class}")));
            }
        }
        tests
    }

    /// In the callee, which is declared in `scope`: the same for the classes that the caller cannot name.
    pub(super) fn not_overridden(&mut self, call: &CallContext, scope: &Scope) -> Vec<Formula> {
        let Some(dispatch) = &call.dispatch else {
            return Vec::new();
        };
        let (overrides, mut tests) = (&dispatch.overrides, Vec::new());
        for &other in &dispatch.overriding {
            if call.excluded_by_caller(self.sema, other).is_some() {
                continue;
            }
            if let Some(class) = overrides.definitions[other].class(self.sema, scope) {
                let class = self.type_name(&class, scope);
                tests.push(format!("not this instanceof {class}"));
            } else if overrides.test == Some(DispatchTest::Markers) {
                let marker = self.emit_markers(overrides, call.depth);
                tests = vec![format!("this.{marker}() = {}", dispatch.index)];
                break;
            }
        }
        let about_this = |text| Formula {
            text,
            variables: ["this".to_owned()].into(),
        };
        tests.into_iter().map(about_this).collect()
    }

    /// Declares beside each definition `override int qlDebugDefinition1() { result = INDEX }`.
    fn emit_markers(&mut self, overrides: &OverrideSet, depth: usize) -> String {
        let marker = format!("qlDebugDefinition{depth}");
        for (index, definition) in overrides.definitions.iter().enumerate() {
            let binding_sets = Slot::binding_sets(self.sema, &definition.site);
            let needs_this = binding_sets.iter().any(|set| set.contains(&Slot::This));
            self.sema.at(&definition.site, |source, declaration| {
                let Node::Predicate(Some(class), predicate) = declaration.node else {
                    return None;
                };
                let annotations = [
                    (true, global(source)),
                    (needs_this, "bindingset[this] "),
                    (class.annotations.has("cached"), "cached "),
                    (definition.is_abstract, "abstract "),
                    (predicate.annotations.has("override"), "override "),
                ];
                let annotations = annotations.into_iter().filter(|(applies, _)| *applies);
                let annotations: String = annotations.map(|(_, text)| text).collect();
                let text = if definition.is_abstract {
                    format!("{annotations}int {marker}();")
                } else {
                    format!("{annotations}int {marker}() {{ result = {index} }}")
                };
                let edit = Edit::insert(predicate.span.end, Origin::Helper, &text);
                self.edits.add(source, edit);
                Some(())
            });
        }
        marker
    }
}
