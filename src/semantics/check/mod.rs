//! The third stage: resolves and types the bodies, and holds declarations to QL's rules.

mod aggregates;
mod annotations;
mod calls;
mod classes;
mod conversions;
mod declarations;
mod expressions;
mod formulas;
mod higher_order;
mod members;
mod overlay;
mod signatures;

pub use declarations::{check_authored_files, check_files};
pub use members::{MemberTarget, builtin_members, find_member};

use super::model::{Entity, Model, ModuleId, PredicateId, PredicateKind, TypeId, TypeKind};
use super::typed::{Body, BodyOwner, Kind, Labelled, Node, Role, Variable, VariableId};
use crate::base::DiagnosticKind;
use crate::base::text::Span;
use crate::datalog::ir::Direction;
use crate::syntax::ast::{self, Annotation, Item, Name, PredicateBody};

/// Resolves the names in one body, and gives each expression its type.
struct Checker<'m, 'a> {
    model: &'m mut Model<'a>,
    module: ModuleId,
    class: Option<TypeId>,
    owner: BodyOwner,
    monotonic_aggregates: bool,
    variables: Vec<Variable>,
    in_scope: Vec<VariableId>,
    orphans: Vec<Node>,
}

/// Errors are added to the model's.
pub(super) fn check_body(model: &mut Model, owner: BodyOwner) -> Body {
    let (module, class) = match owner {
        BodyOwner::Predicate(predicate) => (model[predicate].module, model[predicate].owner),
        BodyOwner::CharPred(class) => (model[class].module, Some(class)),
        BodyOwner::Select(module) => (module, None),
    };
    let mut checker = Checker {
        model,
        module,
        class,
        owner,
        monotonic_aggregates: false,
        variables: Vec::new(),
        in_scope: Vec::new(),
        orphans: Vec::new(),
    };
    let (mut outputs, mut order) = (Vec::new(), Vec::new());
    let formula = match owner {
        BodyOwner::Predicate(predicate) => checker.predicate(predicate),
        BodyOwner::CharPred(class) => checker.char_pred(class),
        BodyOwner::Select(module) => match select_clause(checker.model, module) {
            Some(select) => checker.select(select, &mut outputs, &mut order),
            None => Node::always(),
        },
    };
    Body {
        file: checker.model[module].file,
        variables: checker.variables,
        formula,
        outputs,
        order,
        orphans: checker.orphans,
    }
}

/// Checks a formula that is not in any file, as if it stood in `module` and `class` with
/// `variables` in scope.
pub(super) fn check_fragment<'a>(
    model: &mut Model<'a>,
    module: ModuleId,
    class: Option<TypeId>,
    variables: Vec<Variable>,
    formula: &'a ast::Expr,
) -> Node {
    let mut checker = Checker {
        model,
        module,
        class,
        owner: BodyOwner::Select(module),
        monotonic_aggregates: false,
        in_scope: (0..variables.len()).collect(),
        variables,
        orphans: Vec::new(),
    };
    checker.formula(formula)
}

/// The formulas and expressions that the body of `owner` is made from.
pub fn syntax_of<'a>(model: &Model<'a>, owner: BodyOwner) -> Vec<&'a ast::Expr> {
    let body = match owner {
        BodyOwner::Predicate(predicate) => match model[predicate].kind {
            PredicateKind::Declared(ast::Predicate {
                body: PredicateBody::Formula(body),
                ..
            }) => Some(body),
            PredicateKind::Branch(branch, _) => branch.body.as_ref(),
            _ => None,
        },
        BodyOwner::CharPred(class) => model[class]
            .class()
            .and_then(|syntax| Some(&syntax.characteristic()?.body)),
        BodyOwner::Select(module) => {
            let parts = |select: &'a ast::Select| {
                select
                    .condition
                    .iter()
                    .chain(select.columns.iter().map(|column| &column.expr))
            };
            return select_clause(model, module)
                .into_iter()
                .flat_map(parts)
                .collect();
        }
    };
    Vec::from_iter(body)
}

pub fn select_clause<'a>(model: &Model<'a>, module: ModuleId) -> Option<&'a ast::Select> {
    model[module].items.iter().find_map(|item| match item {
        Item::Select(select) => Some(select),
        _ => None,
    })
}

impl<'a> Checker<'_, 'a> {
    fn predicate(&mut self, predicate: PredicateId) -> Node {
        let head = self.model.head(predicate);
        let name = self.model[predicate]
            .declared_name()
            .map_or(Span::default(), |name| name.span);
        self.read_language(self.model[predicate].annotations());
        if let Some(class) = self.class {
            self.add_variable("this", name, class, Role::This);
        }
        for (parameter, &ty) in self.model[predicate]
            .parameters()
            .iter()
            .zip(&head.parameters)
        {
            self.declare(&parameter.name, ty, Role::Parameter);
        }
        match self.model[predicate].kind {
            PredicateKind::Declared(syntax) => {
                if let Some(result) = head.result {
                    self.add_variable("result", name, result, Role::Result);
                }
                self.add_fields();
                match &syntax.body {
                    PredicateBody::Formula(body) => self.formula(body),
                    PredicateBody::HigherOrder {
                        name,
                        predicates,
                        arguments,
                    } => self.higher_order(name, predicates, arguments),
                    PredicateBody::Absent | PredicateBody::Alias(_) => Node::always(),
                }
            }
            PredicateKind::Branch(syntax, _) => self.optional_formula(syntax.body.as_ref()),
            PredicateKind::Table(..) => Node::always(),
        }
    }

    fn char_pred(&mut self, class: TypeId) -> Node {
        let Some(syntax) = self.model[class].class() else {
            return Node::always();
        };
        let characteristic = syntax.characteristic();
        let name = characteristic.map_or(&syntax.name, |charpred| &charpred.name);
        self.read_language(characteristic.map_or(&[], |charpred| &charpred.annotations));
        self.add_variable("this", name.span, class, Role::This);
        self.add_fields();
        self.optional_formula(characteristic.map(|charpred| &charpred.body))
    }

    fn select(
        &mut self,
        select: &'a ast::Select,
        outputs: &mut Vec<Labelled>,
        order: &mut Vec<(usize, Direction)>,
    ) -> Node {
        self.declare_all(&select.variables, Role::Parameter);
        let condition = self.optional_formula(select.condition.as_ref());
        outputs.extend(select.columns.iter().map(|column| self.labelled(column)));
        for key in &select.order {
            let node = self.value(&key.expr);
            let selects = |output: &Labelled| match (&node.kind, &output.node.kind) {
                (Kind::Variable(key), Kind::Variable(selected)) if key == selected => true,
                (Kind::Variable(key), _) => output.label == Some(*key),
                _ => false,
            };
            match outputs.iter().position(selects) {
                Some(column) => order.push((column, direction(key))),
                None if matches!(node.kind, Kind::Error) => {}
                None => self.report(
                    node.span,
                    "`order by` needs a selected variable, or the label of a column (`… as name`)",
                ),
            }
            self.expect_orderable(&node, "sort by");
        }
        condition
    }

    /// `language[monotonicAggregates]` holds for all that is inside the declaration that has it.
    fn read_language(&mut self, own: &'a [Annotation]) {
        let class = self.class.and_then(|class| self.model[class].class());
        let mut annotations = own
            .iter()
            .chain(class.iter().flat_map(|syntax| &syntax.annotations));
        self.monotonic_aggregates = annotations
            .any(|annotation| annotation.name.text == "language")
            || self.model.is_inside_annotation(self.module, "language");
    }

    fn add_fields(&mut self) {
        let Some(class) = self.class else { return };
        let parameters = self.in_scope.len();
        for (index, slot) in self.model.slots(class).iter().enumerate() {
            let place = self.model.place(
                self.model[slot.owner].module,
                slot.syntax.variable.name.span,
            );
            self.variables.push(Variable {
                name: slot.name().to_owned(),
                ty: slot.ty,
                place,
                role: Role::Field(index),
            });
            self.in_scope.push(self.variables.len() - 1);
        }
        // A parameter hides a field of the same name.
        self.in_scope.rotate_left(parameters);
    }

    fn add_variable(&mut self, name: &'a str, span: Span, ty: TypeId, role: Role) -> VariableId {
        let place = self.model.place(self.module, span);
        self.variables.push(Variable {
            name: name.to_owned(),
            ty,
            place,
            role,
        });
        self.in_scope.push(self.variables.len() - 1);
        self.variables.len() - 1
    }

    fn declare(&mut self, name: &'a Name, ty: TypeId, role: Role) -> VariableId {
        if let Some(outer) = self.find_variable(&name.text)
            && self.model.is_as_written(self.module)
        {
            let what = match self.variables[outer].role {
                Role::Field(_) => "a field",
                _ => "another variable",
            };
            self.report(
                name.span,
                format!(
                    "'{}' is already the name of {what} here; rename it",
                    name.text
                ),
            );
        }
        self.add_variable(&name.text, name.span, ty, role)
    }

    fn declare_all(&mut self, variables: &'a [ast::Variable], role: Role) -> Vec<VariableId> {
        let declare = |variable: &'a ast::Variable| {
            let ty = self.model.resolve_type(self.module, &variable.ty);
            self.declare(&variable.name, ty, role)
        };
        variables.iter().map(declare).collect()
    }

    fn find_variable(&self, name: &str) -> Option<VariableId> {
        self.in_scope
            .iter()
            .rev()
            .copied()
            .find(|&id| self.variables[id].name == name)
    }

    /// Runs `inside`, and then forgets the variables that it declared.
    fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.in_scope.len();
        let result = inside(self);
        self.in_scope.truncate(outer);
        result
    }

    fn labelled(&mut self, syntax: &'a ast::Labelled) -> Labelled {
        let node = self.value(&syntax.expr);
        let label = syntax
            .label
            .as_ref()
            .map(|name| self.declare(name, node.value_type(), Role::Label));
        Labelled { node, label }
    }

    fn variable_node(&self, variable: VariableId, span: Span) -> Node {
        Node {
            span,
            ty: Some(self.variables[variable].ty),
            kind: Kind::Variable(variable),
            hint: None,
        }
    }

    fn type_name(&self, ty: TypeId) -> &'a str {
        self.model[ty].name
    }

    fn report(&mut self, span: Span, message: impl Into<String>) {
        self.model.report(self.module, span, message);
    }

    fn report_as(&mut self, kind: DiagnosticKind, span: Span, message: impl Into<String>) {
        self.model.report_as(kind, self.module, span, message);
    }

    fn fail(&mut self, span: Span, message: impl Into<String>) -> Node {
        self.report(span, message);
        error_node(span)
    }
}

fn error_node(span: Span) -> Node {
    Node {
        span,
        ty: Some(TypeId::ERROR),
        kind: Kind::Error,
        hint: None,
    }
}

fn direction(key: &ast::OrderKey) -> Direction {
    if key.descending {
        Direction::Descending
    } else {
        Direction::Ascending
    }
}

/// The bodies that `module` holds itself.
pub fn bodies_in(model: &Model, module: ModuleId) -> Vec<BodyOwner> {
    let mut owners = Vec::new();
    for &entity in &model[module].entities {
        match entity {
            Entity::Predicate(predicate) => owners.push(BodyOwner::Predicate(predicate)),
            Entity::Type(ty) => {
                owners.extend(
                    matches!(model[ty].kind, TypeKind::Class(_)).then_some(BodyOwner::CharPred(ty)),
                );
                owners.extend(model[ty].members.iter().copied().map(BodyOwner::Predicate));
            }
            _ => {}
        }
    }
    owners.extend(select_clause(model, module).map(|_| BodyOwner::Select(module)));
    owners
}
