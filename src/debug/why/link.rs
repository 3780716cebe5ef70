//! Explaining a call from outside: whether it is the empty link of its chain, what its receiver
//! is, and which arguments would have worked.

use std::rc::Rc;

use super::{Explainer, Verdict};
use crate::base::text::{Span, counted, ellipsize};
use crate::debug::code::Location;
use crate::debug::model::{CallSite, Receiver, Scope, Semantics, Slot, TypeRef};
use crate::debug::probe::{Question, TEXT};
use crate::debug::{EmptyLink, InspectError};
use crate::semantics::{Callee, LocationAccess, Site};
use crate::syntax::ast::{Expr, ExprKind, Literal};
use crate::syntax::{self, Node};
use crate::workspace::sources_of;

/// How many values a sentence lists.
const SHOWN: usize = 5;
/// How many pieces of code a sentence quotes.
const CITED: usize = 2;
/// How many values are fetched to find the nearest among.
const SEARCHED: usize = 20_000;
/// How many alternatives a report keeps.
const KEPT: usize = 50;
const VALUE_WIDTH: usize = 60;

/// The questions about one call whose callee is not opened.
pub struct LinkQuestions {
    /// Absent for a call that is a formula.
    has_value: Option<Question>,
    /// The call's values, where they are compared with something; and whether they are strings.
    values: Option<(Question, bool)>,
    receiver: Option<Question>,
    /// The locations of the receiver's values, as `path:1:2:3:4`.
    receiver_places: Option<Question>,
    /// For each literal argument, the values in its place for which the call has a result.
    arguments: Vec<(Literal, Question)>,
    /// For a pattern that must match the whole string: the receivers that contain a match.
    partial_matches: Option<Question>,
}

impl LinkQuestions {
    pub fn new(sema: &Semantics, site: &CallSite) -> Option<LinkQuestions> {
        let (caller, call) = (&site.caller, &site.call);
        let bound = caller.bound(sema, std::slice::from_ref(&site.fragment));
        if !site.fragment.variables.is_subset(&bound) {
            return None;
        }
        let texts = |formula: String, limit| {
            let formula = caller.generated(&formula)?;
            Some(Question::Texts { formula, limit })
        };
        let source = &caller.decl.source;
        let receiver = (call.receiver.as_deref())
            .filter(|receiver| !matches!(receiver.kind, ExprKind::Super(_)))
            .map(|receiver| caller.fragment(sema, receiver))
            .filter(|receiver| receiver.variables.is_subset(&caller.bound(sema, &[])));
        let mut questions = LinkQuestions {
            has_value: None,
            values: None,
            receiver: None,
            receiver_places: None,
            arguments: Vec::new(),
            partial_matches: None,
        };
        let definition = match site.callee(sema)? {
            Callee::Direct(site) | Callee::Member { declared: site, .. } => site,
            Callee::BuiltIn => {
                let (receiver, pattern) = (receiver?, source.slice(call.arguments.first()?.span));
                let contains = match site.name() {
                    "regexpMatch" => format!("exists({TEXT}.regexpFind({pattern}, _, _))"),
                    "matches" => format!("{TEXT}.matches(\"%\" + ({pattern}) + \"%\")"),
                    _ => return None,
                };
                let formula = format!("{TEXT} = ({}) and {contains}", receiver.text);
                questions.partial_matches = texts(formula, SHOWN + 1);
                return Some(questions);
            }
            Callee::Table | Callee::Parameter(_) => return None,
        };
        let result = sema.at(&definition, |source, declaration| match declaration.node {
            Node::Predicate(_, predicate) => {
                let scope = Scope::after(source, declaration);
                Some((predicate.result.as_ref()).map(|ty| TypeRef::written(&scope, ty)))
            }
            _ => None,
        })?;
        let holds = |call: &str| match result {
            Some(_) => format!("exists({call})"),
            None => call.to_owned(),
        };
        let whole = &site.fragment;
        let has_to_string = (result.as_ref())
            .is_some_and(|result| result.facts(sema).is_none_or(|facts| facts.has_label));
        if let Some(result) = &result {
            questions.has_value = Some(Question::Holds {
                formulas: vec![caller.generated(&holds(&whole.text))?],
                columns: whole.variables.clone(),
            });
            if site.result.is_some() && has_to_string {
                let values = texts(format!("{TEXT} = ({}).toString()", whole.text), SEARCHED);
                questions.values = values.zip(Some(result.text == "string"));
            }
        }
        let is_explained = result.is_some() || call.arguments.iter().any(is_literal);
        if let Some(receiver) = receiver.filter(|_| is_explained) {
            let receiver = &receiver.text;
            questions.receiver = texts(format!("{TEXT} = ({receiver}).toString()"), SHOWN + 1);
            let places = located(sema, &definition, receiver);
            questions.receiver_places = places.and_then(|formula| texts(formula, SHOWN + 1));
        }
        let binding_sets = Slot::binding_sets(sema, &definition);
        for (slot, argument) in (0..).map(Slot::Parameter).zip(&call.arguments) {
            if !binding_sets.is_empty() && binding_sets.iter().all(|set| set.contains(&slot)) {
                continue;
            }
            let (literal, ty) = match &argument.kind {
                ExprKind::Literal(literal @ Literal::String(_)) => (literal, "string"),
                ExprKind::Literal(literal @ Literal::Int(_)) => (literal, "int"),
                _ => continue,
            };
            let before = source.slice(Span::new(whole.expr.span.start, argument.span.start));
            let after = source.slice(Span::new(argument.span.end, whole.expr.span.end));
            let call = format!("{before}qlDebugOther{after}");
            // A member call binds the result, which `bindingset[result]` needs.
            let call = if has_to_string {
                holds(&format!("({call}).toString()"))
            } else {
                holds(&call)
            };
            let formula =
                format!("exists({ty} qlDebugOther | {call} and {TEXT} = qlDebugOther.toString())");
            (questions.arguments)
                .extend(texts(formula, SEARCHED).map(|all| (literal.clone(), all)));
        }
        Some(questions)
    }

    pub fn all(&self) -> impl Iterator<Item = Question> {
        let values = self.values.iter().map(|(question, _)| question);
        let arguments = self.arguments.iter().map(|(_, question)| question);
        let others = [
            &self.has_value,
            &self.receiver,
            &self.receiver_places,
            &self.partial_matches,
        ];
        (others.into_iter().flatten().chain(values).chain(arguments)).cloned()
    }
}

impl Explainer<'_> {
    /// Says whether the call has nothing for the rows that reach it.
    pub(super) async fn explain_link(
        &mut self,
        site: &CallSite,
        cause: usize,
    ) -> Result<Verdict, InspectError> {
        let prober = self.prober;
        let Some(questions) = LinkQuestions::new(prober.sema, site) else {
            return Ok(Verdict::NotTheCause);
        };
        let answer = async |question: &Question| prober.answer(&site.caller, question).await;
        if let Some(question) = &questions.partial_matches {
            let found = answer(question).await?;
            self.tell_partial_matches(site, found.texts(), cause);
            return Ok(Verdict::NotTheCause);
        }
        // A call that is a formula is the whole conjunct, which is known to fail.
        if let Some(question) = &questions.has_value
            && !answer(question).await?.is_empty()
        {
            if let Some((question, are_strings)) = &questions.values {
                let mut values = answer(question).await?.texts().to_vec();
                let wanted = site.result.as_ref().map(|wanted| &wanted.expr);
                if let Some(ExprKind::Literal(wanted)) = wanted.map(|expr| &expr.unwrapped().kind)
                    && values.len() > SHOWN
                {
                    sort_by_nearness(&mut values, wanted);
                }
                if *are_strings {
                    values = Vec::from_iter(values.iter().map(|value| syntax::quoted(value)));
                }
                if !values.is_empty() {
                    self.remark(cause, &format!("{} gives {}", site.name(), listed(&values)));
                }
            }
            return Ok(Verdict::NotTheCause);
        }

        let mut link = self.empty_link(site);
        if let Some(question) = &questions.receiver {
            link.receiver = answer(question).await?.texts().to_vec();
        }
        for (literal, question) in &questions.arguments {
            let mut others = answer(question).await?.texts().to_vec();
            sort_by_nearness(&mut others, literal);
            link.alternatives
                .extend(others.iter().take(KEPT).map(|other| match literal {
                    Literal::String(_) => syntax::quoted(other),
                    _ => other.clone(),
                }));
        }
        if questions.has_value.is_none() && link.alternatives.is_empty() {
            return Ok(Verdict::NotTheCause);
        }
        if questions.has_value.is_some() {
            self.remark(cause, &format!("{} has no value here", link.text));
        }
        let mut receiver = shortened(&link.receiver);
        if let Some((question, database)) =
            (questions.receiver_places.as_ref()).zip(prober.program.database.as_ref())
            && let Ok(sources) = sources_of(&database.root)
        {
            let places = answer(question).await?;
            let places = places
                .texts()
                .iter()
                .filter_map(|place| Location::parse(place));
            let code = places.map(|place| place.code(&sources));
            let code = code.filter(|code| !code.text.is_empty());
            let mut cited = Vec::from_iter(code.map(|code| code.cited()));
            if cited.len() > CITED {
                cited.splice(CITED.., ["…".to_owned()]);
            }
            if !cited.is_empty() {
                receiver = cited;
            }
        }
        if !receiver.is_empty() {
            self.remark(cause, &format!("it is called on {}", joined(&receiver)));
        }
        if !link.alternatives.is_empty() {
            let others = listed(&link.alternatives);
            self.remark(cause, &format!("{} would work with {others}", site.name()));
        }
        self.mark_link(site, link, cause);
        Ok(Verdict::Empty)
    }

    fn tell_partial_matches(&mut self, site: &CallSite, found: &[String], cause: usize) {
        if found.is_empty() {
            return;
        }
        let remedy = match site.name() {
            "matches" => "put `%` around the pattern",
            _ => "put `.*` around the pattern, or use regexpFind",
        };
        let (name, number) = (site.name(), found.len());
        let found = listed(&Vec::from_iter(
            found.iter().map(|text| syntax::quoted(text)),
        ));
        let strings = match number {
            1 => "1 string holds".to_owned(),
            ..=SHOWN => format!("{} hold", counted(number as u64, "string")),
            _ => "these strings hold".to_owned(),
        };
        let remark = format!(
            "{name} needs the whole string to match, but {strings} a match: {found}; {remedy}"
        );
        self.remark(cause, &remark);
        self.mark_link(site, self.empty_link(site), cause);
    }

    /// The call without its receiver.
    fn empty_link(&self, site: &CallSite) -> EmptyLink {
        let span = Span::new(site.call.path.span.start, site.fragment.expr.span.end);
        EmptyLink {
            place: site.caller.place(span),
            text: site.caller.decl.source.quote(span),
            receiver: Vec::new(),
            alternatives: Vec::new(),
        }
    }

    /// Stopping on the cause then shows the receiver's rows.
    fn mark_link(&mut self, site: &CallSite, link: EmptyLink, cause: usize) {
        let is_value = |receiver: &&Expr| !matches!(receiver.kind, ExprKind::Super(_));
        if let Some(receiver) = site.call.receiver.as_deref().filter(is_value)
            && let Some(frame) = self.stacks[cause].last_mut()
        {
            frame.receiver = Some(Rc::new(Receiver {
                step: frame.current,
                caller: site.caller.clone(),
                value: site.caller.fragment(self.prober.sema, receiver),
                title: format!("What {} is called on", link.text),
            }));
        }
        self.causes[cause].link = Some(link);
    }
}

/// A formula that binds [`TEXT`] to the location of `receiver`, on which `member` is called.
fn located(sema: &Semantics, member: &Site, receiver: &str) -> Option<String> {
    let class = sema.at(member, |source, declaration| {
        let scope = Scope::after(source, declaration);
        TypeRef::declared(&scope, &declaration.node.owner()?.name).facts(sema)
    });
    let through = match class?.location? {
        LocationAccess::HasLocationInfo => "",
        LocationAccess::GetLocationThenInfo => ".getLocation()",
        LocationAccess::GetUrl | LocationAccess::GetLocationThenUrl => return None,
    };
    let parts = [
        "qlDebugPath",
        "qlDebugA",
        "qlDebugB",
        "qlDebugC",
        "qlDebugD",
    ];
    Some(format!(
        "exists(string {} | ({receiver}){through}.hasLocationInfo({}) and {TEXT} = {})",
        parts.join(", int "),
        parts.join(", "),
        parts.join(" + \":\" + "),
    ))
}

/// Numbers by their difference; strings by edit distance, where case counts for least.
fn sort_by_nearness(values: &mut [String], wanted: &Literal) {
    match wanted {
        Literal::String(wanted) => {
            let lowercase = wanted.to_lowercase();
            values.sort_by_cached_key(|value| {
                let head: String = value.chars().take(200).collect();
                let similarity =
                    strsim::normalized_damerau_levenshtein(&head.to_lowercase(), &lowercase);
                let distance = ((1.0 - similarity) * 1000.0) as u32;
                (distance, strsim::levenshtein(&head, wanted))
            });
        }
        Literal::Int(wanted) => {
            values
                .sort_by_key(|value| value.parse().map_or(u32::MAX, |n: i32| n.abs_diff(*wanted)));
        }
        Literal::Boolean(_) | Literal::Float(_) => {}
    }
}

fn is_literal(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Literal(_))
}

fn listed(values: &[String]) -> String {
    joined(&shortened(values))
}

fn shortened(values: &[String]) -> Vec<String> {
    let values = values.iter().take(SHOWN + 1);
    Vec::from_iter(values.map(|value| ellipsize(value, VALUE_WIDTH).into_owned()))
}

fn joined(values: &[String]) -> String {
    let shown = values.iter().take(SHOWN).map(String::as_str);
    Vec::from_iter(shown.chain((values.len() > SHOWN).then_some("…"))).join(", ")
}
