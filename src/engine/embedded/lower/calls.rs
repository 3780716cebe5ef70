//! Lowers calls, with their closures.

use super::builder::RuleBuilder;
use super::formulas::Conjunction;
use super::{Lowerer, Unit, and, call, equal, or, terms};
use crate::datalog::ir;
use crate::datalog::ir::{Formula, Place, Term};
use crate::datalog::logic::visit_mut;
use crate::semantics::model::{PredicateId, TypeId, Universe};
use crate::semantics::typed::{Call, Callee, HigherOrder, Kind, Node};
use crate::syntax::ast::Closure;

impl RuleBuilder<'_, '_, '_> {
    pub fn call(
        &mut self,
        node: &Node,
        syntax: &Call,
        result: Option<Term>,
        out: &mut Conjunction,
    ) {
        let place = self.place(if node.span.is_empty() {
            syntax.name
        } else {
            node.span
        });
        let columns = match syntax.callee {
            Callee::Direct(predicate) | Callee::Dispatch(predicate) => {
                self.lowerer.model.columns(predicate)
            }
            // Its columns have no types, so it may give a fraction wherever an input holds one.
            Callee::HigherOrder(_, ref inputs) => {
                let columns: Vec<_> = inputs
                    .iter()
                    .flat_map(|&input| self.lowerer.model.columns(input))
                    .collect();
                let float = columns.into_iter().find(|&column| {
                    self.lowerer.model[column].primitive() == Some(ir::Primitive::Float)
                });
                float.map_or(Vec::new(), |float| vec![float; syntax.arguments.len()])
            }
            _ => Vec::new(),
        };
        let is_reflexive = syntax.closure == Some(Closure::Reflexive);
        let (mut arguments, mut hints) = (Vec::new(), Vec::new());
        for (index, argument) in syntax.arguments.iter().enumerate() {
            let term = match argument.kind {
                Kind::DontCare if !is_reflexive => Term::Any,
                _ => self.value(argument, out),
            };
            if let Some(&column) = columns.get(index) {
                out.parts
                    .extend(self.lowerer.narrowing(&term, argument.value_type(), column));
            }
            if let (&Term::Var(var), Some(hint)) = (&term, argument.hint) {
                hints.push((var, hint));
            }
            arguments.push(term);
        }
        arguments.extend(result);
        let mut formula = match (&syntax.callee, syntax.closure) {
            (Callee::Builtin(builtin), _) => Formula::Builtin {
                builtin: *builtin,
                arguments,
                place,
            },
            (Callee::ClassNames, _) => {
                let ty = self.lowerer.widest_type(syntax.arguments[0].value_type());
                call(self.lowerer.id(Unit::ClassNames(ty)), arguments, place)
            }
            (Callee::HigherOrder(operator, inputs), _) => call(
                self.lowerer.higher_order(*operator, inputs, place),
                arguments,
                place,
            ),
            // An error has been reported.
            _ if arguments.len() != columns.len()
                || syntax.closure.is_some() && columns.len() != 2 =>
            {
                or([])
            }
            (&Callee::Direct(predicate), None) => call(
                self.lowerer.id(Unit::Definition(predicate)),
                arguments,
                place,
            ),
            (&Callee::Dispatch(member), None) => {
                self.lowerer
                    .member_call(member, syntax.arguments[0].value_type(), arguments, place)
            }
            (callee, Some(_)) => self.closure(callee, syntax, &columns, arguments, place),
        };
        if !hints.is_empty() {
            visit_mut(&mut formula, &mut |part| {
                if let Formula::Call { hints: own, .. } = part {
                    own.clone_from(&hints);
                }
            });
        }
        out.parts.push(formula);
    }

    fn closure(
        &mut self,
        callee: &Callee,
        syntax: &Call,
        columns: &[TypeId],
        ends: Vec<Term>,
        place: Option<Place>,
    ) -> Formula {
        let step = match *callee {
            Callee::Dispatch(member) => self.lowerer.member_relation(member),
            Callee::Direct(predicate) => self.lowerer.id(Unit::Definition(predicate)),
            _ => return or([]),
        };
        let steps = call(self.lowerer.id(Unit::Closure(step)), ends.clone(), place);
        if syntax.closure != Some(Closure::Reflexive) {
            return steps;
        }
        let mut known: Vec<_> = syntax.arguments.iter().map(Node::value_type).collect();
        known.retain(|&ty| ty != TypeId::ERROR);
        let mut stays = vec![equal(ends[0].clone(), ends[1].clone())];
        for &column in columns {
            if !known
                .iter()
                .any(|&ty| self.lowerer.model.is_subtype(ty, column))
            {
                stays.push(self.lowerer.type_test(column, ends[0].clone(), place));
                known.push(column);
            }
        }
        or([and(stays), steps])
    }
}

impl Lowerer<'_, '_> {
    fn higher_order(
        &mut self,
        operator: HigherOrder,
        inputs: &[PredicateId],
        place: Option<Place>,
    ) -> ir::PredicateId {
        let ids: Vec<_> = inputs
            .iter()
            .map(|&input| self.id(Unit::Definition(input)))
            .collect();
        let (first, last) = (ids[0], ids[ids.len() - 1]);
        let (name, arity, body) = match operator {
            HigherOrder::Identity => return first,
            HigherOrder::Closure {
                from_starts,
                to_ends,
            } => {
                let (starts, ends) = (from_starts.then(|| ids[1]), to_ends.then_some(last));
                (
                    "fastTC",
                    2,
                    self.bounded_closure(first, starts, ends, place),
                )
            }
            HigherOrder::ShortestDistances => (
                "shortestDistances",
                3,
                ir::Body::ShortestDistances {
                    starts: first,
                    step: last,
                },
            ),
            HigherOrder::Dominators => (
                "idominance",
                3,
                ir::Body::Dominators {
                    entries: first,
                    step: last,
                },
            ),
            HigherOrder::EquivalenceClasses => (
                "equivalenceRelation",
                2,
                ir::Body::EquivalenceClasses { pairs: first },
            ),
            HigherOrder::EqualSets => ("InternSets", 2, ir::Body::EqualSets { members: first }),
            HigherOrder::Collapse => (
                "collapse",
                4,
                ir::Body::Collapse {
                    flows: first,
                    pointers: ids[1],
                    compound_edges: ids[2],
                    locations: last,
                },
            ),
        };
        let names: Vec<_> = ids.iter().map(|&id| self.rules[id].name.as_str()).collect();
        self.add(format!("{name}({})", names.join(", ")), place, arity, body)
    }

    /// `starts(a) and ends(b) and step+(a, b)`, to be inlined.
    fn bounded_closure(
        &mut self,
        step: ir::PredicateId,
        starts: Option<ir::PredicateId>,
        ends: Option<ir::PredicateId>,
        place: Option<Place>,
    ) -> ir::Body {
        let name = format!("{}+", self.rules[step].name);
        let closure = self.add(name, place, 2, ir::Body::Closure { step, starts });
        let (rule, columns) = RuleBuilder::generated(self, 2);
        let bounds = [starts, ends].into_iter().zip(&columns);
        let bounds =
            bounds.filter_map(|(bound, &column)| Some(call(bound?, terms(&[column]), None)));
        let formula = and(bounds.chain([call(closure, terms(&columns), None)]));
        rule.finish(formula, Vec::new(), ir::Inlining::Always)
    }

    fn widest_type(&self, ty: TypeId) -> TypeId {
        match self.model[ty].universe {
            Universe::Unknown | Universe::Open => TypeId::ERROR,
            Universe::Primitive(primitive) => TypeId::of(primitive),
            Universe::Database => TypeId::ENTITY,
            Universe::Newtype(newtype) => newtype,
        }
    }
}
