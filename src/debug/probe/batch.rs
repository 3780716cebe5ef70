//! Many questions about one body in one probe, and so in one compile.
//!
//! Each question is a *part*: a predicate of its own, so that an error or a slow evaluation names
//! the part that caused it. The selection collects their answers:
//!
//! ```ql
//! qlDebugIndex = 0 and qlDebugText = "" and qlDebugCount = strictsum(int a, float w | qlDebugPart0(a, w) | w)
//! or
//! qlDebugIndex = 3 and qlDebugText = "" and qlDebugCount = 1.0 and qlDebugPart3()
//! ```

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use super::builder::{Formula, Predicate, ProbeBuilder, conjoined, exists, global};
use super::chain::{Component, StageFactors, part_name};
use super::edits::{Origin, Probe};
use super::row_query::INDEX_COLUMN;
use super::row_set::column_of;
use crate::debug::InspectError;
use crate::debug::model::{
    Body, DispatchTest, Fragment, Funnel, OverrideSet, TypeTest, VarNames, Variable, renamed,
};
use crate::results::{Bqrs, Cell};

/// The variable that the formula of a [`Question::Texts`] binds.
pub const TEXT: &str = "qlDebugText";
const COUNT_COLUMN: &str = "qlDebugCount";
const INSTANCE_COLUMN: &str = "qlDebugInstance";

/// A question with a short answer, about the rows that reach a body.
#[derive(Clone)]
pub enum Question {
    /// Whether `formulas` hold for some values of `columns`.
    Holds {
        formulas: Vec<Rc<Fragment>>,
        columns: VarNames,
    },
    /// Whether the declared type of this variable leaves it any value.
    Inhabited(Variable),
    /// The first `limit` values of [`TEXT`] for which `formula` holds.
    Texts { formula: Rc<Fragment>, limit: usize },
    /// The indices, as texts, of the definitions that a call on `receiver` dispatches to.
    Dispatch {
        receiver: Rc<Fragment>,
        /// The receiver as written, where that is `super`.
        through_super: Option<String>,
        overrides: Rc<OverrideSet>,
    },
}

#[derive(Clone, PartialEq, Eq)]
pub enum Answer {
    /// In order. Where the question is whether something holds, one empty text means yes.
    Texts(Vec<String>),
    /// The question leaves a variable unbound, or its QL does not compile.
    Refused,
}

/// The parts of one probe. A stage's number is its index; the questions' numbers follow.
pub struct Batch<'a> {
    pub funnel: Option<&'a Funnel>,
    pub stages: Vec<usize>,
    pub questions: Vec<(usize, &'a Question)>,
}

/// What a batch's result file says.
#[derive(Default)]
pub struct BatchResults {
    /// For each instance of the module around the body, the count of each part that has rows.
    counts: BTreeMap<(usize, i32), BTreeMap<usize, f64>>,
    texts: BTreeMap<usize, BTreeSet<String>>,
}

impl Hash for Question {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::mem::discriminant(self).hash(state);
        match self {
            Question::Holds { formulas, columns } => (formulas, columns).hash(state),
            Question::Inhabited(variable) => variable.name.hash(state),
            Question::Texts { formula, limit } => (formula, limit).hash(state),
            Question::Dispatch {
                receiver,
                through_super,
                overrides,
            } => (receiver, through_super, &overrides.definitions[0].site).hash(state),
        }
    }
}

impl Answer {
    /// Whether the answer is a certain no.
    pub fn is_empty(&self) -> bool {
        matches!(self, Answer::Texts(texts) if texts.is_empty())
    }

    pub fn texts(&self) -> &[String] {
        match self {
            Answer::Texts(texts) => texts,
            Answer::Refused => &[],
        }
    }
}

impl Batch<'_> {
    pub fn size(&self) -> usize {
        self.stages.len() + self.questions.len()
    }

    pub fn remove(&mut self, part: usize) {
        self.stages.retain(|&stage| stage != part);
        self.questions.retain(|&(number, _)| number != part);
    }
}

impl ProbeBuilder<'_> {
    /// `None` if the stages cannot be chained here.
    pub fn batch(mut self, body: &Body, batch: &Batch) -> Option<(Probe, Vec<StageFactors>)> {
        let (components, factors) = match batch.funnel {
            Some(funnel) => self.chain(body, funnel, &batch.stages)?,
            None => Default::default(),
        };
        let mut cases = Vec::new();
        for component in &components {
            let sum = self.sum(body, component);
            cases.push((
                component.part,
                format!("{TEXT} = \"\" and {COUNT_COLUMN} = {sum}"),
            ));
        }
        for &(part, question) in &batch.questions {
            let answer = self.emit_question(body, part, question);
            cases.push((part, format!("{COUNT_COLUMN} = 1.0 and {answer}")));
        }
        let case = |(part, formula)| format!("{INDEX_COLUMN} = {part} and {formula}");
        let mut selected = Vec::from_iter(cases.into_iter().map(case)).join("\nor\n");
        let mut parameters = format!("int {INDEX_COLUMN}, float {COUNT_COLUMN}, string {TEXT}");
        let scope = &body.decl.scope;
        // A newtype has other values in each instance, which keeps the instances' counts apart.
        if scope.is_in_parameterized_module() {
            let global = global(&scope.source);
            let declarations = format!(
                "{global}private newtype TQlDebugInstance = TQlDebugThisInstance()\n\
                 {global}private class QlDebugInstance extends TQlDebugInstance {{\n\
                 string toString() {{ result = \"\" }}\n}}"
            );
            self.declare(scope, &declarations);
            parameters += &format!(", QlDebugInstance {INSTANCE_COLUMN}");
            selected = format!("{INSTANCE_COLUMN} = TQlDebugThisInstance() and ({selected})");
        }
        let predicate = Predicate {
            head: format!("predicate qlDebugProbe({parameters})"),
            // The parts are private members there.
            is_member: body.decl.is_in_cached_class(),
            origin: Origin::ProbeBody,
        };
        Some((self.select(body, predicate, ["(", &selected, ")"]), factors))
    }

    fn sum(&mut self, body: &Body, component: &Component) -> String {
        let (mut declared, mut arguments, mut receiver) = (String::new(), String::new(), "");
        if component.has_this {
            declared = format!("{} qlDebugThis, ", self.class_of(body));
            receiver = "qlDebugThis.";
        }
        for (index, (ty, _)) in component.live.iter().enumerate() {
            declared += &format!("{ty} qlDebug{index}, ");
            arguments += &format!("qlDebug{index}, ");
        }
        let name = part_name(component.part);
        format!(
            "strictsum({declared}float qlDebugRows | \
             {receiver}{name}({arguments}qlDebugRows) | qlDebugRows)"
        )
    }

    /// Declares the question's predicate, and returns a formula that binds [`TEXT`] to its answer.
    fn emit_question(&mut self, body: &Body, part: usize, question: &Question) -> String {
        let no_text = || Formula::plain(format!("{TEXT} = \"\""));
        let mut parts;
        match question {
            Question::Holds { formulas, columns } => {
                parts = self.conjunction(body, formulas, columns);
                parts.push(Formula {
                    variables: columns.clone(),
                    ..no_text()
                });
            }
            Question::Inhabited(variable) => {
                const VALUE: &str = "qlDebugValue";
                let constraint = TypeTest::of_variable(body, variable).constraint;
                let about_value = |part: &String| format!("({})", renamed(part, "this", VALUE));
                parts = Vec::from_iter(constraint.iter().map(about_value).map(Formula::plain));
                parts.extend(self.passed_alone(body, variable, VALUE));
                let declared = [format!("{} {VALUE}", variable.ty.text)];
                parts = vec![
                    Formula::plain(exists(&declared, &conjoined(&parts))),
                    no_text(),
                ];
            }
            Question::Texts { formula, .. } => {
                parts = self.conjunction(body, std::slice::from_ref(formula), &formula.variables);
            }
            Question::Dispatch {
                receiver,
                through_super,
                overrides,
            } => {
                parts = self.conjunction(body, &[], &receiver.variables);
                let mut test = Formula::of(body, receiver);
                let by_markers = overrides.test == Some(DispatchTest::Markers);
                let written = through_super.as_ref().filter(|_| by_markers);
                let written = written.unwrap_or(&test.text);
                test.text = self.dispatched(&body.decl.scope, overrides, written, TEXT);
                parts.push(test);
            }
        }
        let formula = Formula::projected(body, &parts, &VarNames::new());
        let name = part_name(part);
        let predicate = Predicate {
            head: format!("predicate {name}(string {TEXT})"),
            is_member: formula.needs_this(),
            origin: Origin::Part(part),
        };
        self.declare_predicate(body, predicate, &formula.text);
        let receiver =
            (formula.needs_this()).then(|| format!("any({} qlDebugThis).", self.class_of(body)));
        let call = receiver.unwrap_or_default() + &name;
        match question {
            Question::Texts { limit, .. } => format!(
                "exists(int qlDebugRank | qlDebugRank <= {limit} and {TEXT} = \
                 rank[qlDebugRank](string qlDebugEach | {call}(qlDebugEach) | qlDebugEach))"
            ),
            _ => format!("{call}({TEXT})"),
        }
    }
}

impl BatchResults {
    /// Reads every result set: CodeQL may give one for each instance of a module.
    pub fn read(file: &Bqrs) -> Result<BatchResults, InspectError> {
        let mut results = BatchResults::default();
        for (number, set) in file.sets().iter().enumerate() {
            let column = |name| column_of(set, name);
            let (Some(index), Some(count), Some(text)) =
                (column(INDEX_COLUMN), column(COUNT_COLUMN), column(TEXT))
            else {
                let titles = set.titles().collect::<Vec<_>>().join(", ");
                let message = format!("the engine answered a probe with other columns: {titles}");
                return Err(InspectError::query(message, Vec::new()));
            };
            let instance = column(INSTANCE_COLUMN);
            for row in set.rows() {
                let row = row?;
                let (Cell::Int(part), Cell::Float(count)) = (row[index], row[count]) else {
                    continue;
                };
                let instance = instance.and_then(|column| row[column].entity());
                let instance = (number, instance.map_or(0, |entity| entity.id));
                let part = part as usize;
                (results.counts.entry(instance).or_default()).insert(part, count);
                (results.texts.entry(part).or_default()).insert(row[text].to_string());
            }
        }
        Ok(results)
    }

    pub fn count(&self, StageFactors { parts, .. }: &StageFactors) -> u64 {
        let product = |counts: &BTreeMap<usize, f64>| -> f64 {
            let factors = parts.iter().map(|part| counts.get(part).unwrap_or(&0.0));
            factors.product()
        };
        self.counts.values().map(product).sum::<f64>() as u64
    }

    pub fn answer(&self, part: usize) -> Answer {
        let texts = self.texts.get(&part).into_iter().flatten();
        Answer::Texts(texts.cloned().collect())
    }
}
