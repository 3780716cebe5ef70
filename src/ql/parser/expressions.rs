//! Formulas and expressions, from the loosest operator to the tightest.

use super::Parser;
use crate::ql::ast::*;
use crate::ql::lexer::TokenKind;
use crate::text::Span;

impl Parser<'_> {
    pub(super) fn formula(&mut self) -> Expr {
        let premise = self.disjunction();
        if !self.eat("implies") {
            return premise;
        }
        let conclusion = self.disjunction();
        self.node(
            premise.span.start,
            ExprKind::Implies(Box::new(premise), Box::new(conclusion)),
        )
    }

    fn disjunction(&mut self) -> Expr {
        self.joined("or", ExprKind::Or, |parser| {
            parser.joined("and", ExprKind::And, Parser::conjunct)
        })
    }

    fn joined(
        &mut self,
        operator: &str,
        join: fn(Vec<Expr>) -> ExprKind,
        part: fn(&mut Self) -> Expr,
    ) -> Expr {
        let mut parts = self.separated(operator, part);
        if parts.len() == 1 {
            parts.remove(0)
        } else {
            self.node(parts[0].span.start, join(parts))
        }
    }

    fn conjunct(&mut self) -> Expr {
        let start = self.start();
        let kind = match self.peek(0) {
            "not" => self.nested(Parser::negation),
            "if" => self.nested(Parser::conditional),
            _ => return self.comparison(),
        };
        self.node(start, kind)
    }

    fn negation(&mut self) -> ExprKind {
        self.advance();
        ExprKind::Not(Box::new(self.conjunct()))
    }

    fn conditional(&mut self) -> ExprKind {
        self.advance();
        let condition = Box::new(self.formula());
        let then = Box::new(if self.expect("then") {
            self.formula()
        } else {
            self.missing()
        });
        let otherwise = Box::new(if self.expect("else") {
            self.conjunct()
        } else {
            self.missing()
        });
        ExprKind::If {
            condition,
            then,
            otherwise,
        }
    }

    fn comparison(&mut self) -> Expr {
        let left = self.arithmetic(false);
        if matches!(
            self.peek(0),
            "=" | "!=" | "<" | "<=" | ">" | ">=" | "in" | "instanceof"
        ) {
            self.compared(Box::new(left))
        } else {
            left
        }
    }

    fn compared(&mut self, left: Box<Expr>) -> Expr {
        let start = left.span.start;
        let operator = self.peek(0);
        self.advance();
        let operator = match operator {
            "=" => Comparison::Equal,
            "!=" => Comparison::NotEqual,
            "<" => Comparison::Less,
            "<=" => Comparison::LessOrEqual,
            ">" => Comparison::Greater,
            ">=" => Comparison::GreaterOrEqual,
            "in" => {
                if !self.at("[") {
                    self.expected("a range or a set in `[ ]`");
                }
                let set = Box::new(self.arithmetic(false));
                return self.node(start, ExprKind::In { value: left, set });
            }
            _ => {
                let ty = self.type_path();
                return self.node(start, ExprKind::InstanceOf { value: left, ty });
            }
        };
        let right = Box::new(self.arithmetic(false));
        self.node(
            start,
            ExprKind::Compare {
                left,
                operator,
                right,
            },
        )
    }

    fn arithmetic(&mut self, products_only: bool) -> Expr {
        let depth = self.depth;
        let mut left = self.nested(Parser::prefixed);
        loop {
            let operator = match self.peek(0) {
                "*" => Arithmetic::Multiply,
                "/" => Arithmetic::Divide,
                "%" => Arithmetic::Remainder,
                "+" if !products_only => Arithmetic::Add,
                "-" if !products_only => Arithmetic::Subtract,
                _ => break,
            };
            self.advance();
            // A chain makes the tree deeper without any recursion here.
            self.descend();
            let is_sum = matches!(operator, Arithmetic::Add | Arithmetic::Subtract);
            let right = Box::new(if is_sum {
                self.arithmetic(true)
            } else {
                self.prefixed()
            });
            left = self.node(
                left.span.start,
                ExprKind::Binary {
                    left: Box::new(left),
                    operator,
                    right,
                },
            );
        }
        self.depth = depth;
        left
    }

    fn prefixed(&mut self) -> Expr {
        let start = self.start();
        let signs_number =
            matches!(self.kind(1), TokenKind::Int | TokenKind::Float) && self.peek(2) != ".";
        let kind = match self.peek(0) {
            "-" if signs_number => {
                self.advance();
                self.number("-")
            }
            sign @ ("-" | "+") => {
                self.advance();
                ExprKind::Unary {
                    negate: sign == "-",
                    value: Box::new(self.nested(Parser::prefixed)),
                }
            }
            "(" if self
                .past_type(1)
                .is_some_and(|after| self.peek(after) == ")") =>
            {
                let ty = self.cast_type();
                ExprKind::Cast {
                    ty,
                    value: Box::new(self.nested(Parser::prefixed)),
                }
            }
            _ => {
                let primary = self.primary();
                return self.postfixed(primary);
            }
        };
        self.node(start, kind)
    }

    fn cast_type(&mut self) -> Path {
        self.advance();
        let ty = self.type_path();
        self.close(")");
        ty
    }

    fn postfixed(&mut self, mut value: Expr) -> Expr {
        let depth = self.depth;
        while self.eat(".") {
            self.descend();
            let start = value.span.start;
            let kind = if self.at("(") {
                ExprKind::Cast {
                    ty: self.cast_type(),
                    value: Box::new(value),
                }
            } else {
                let name = self.any_name("the name of a member predicate");
                let path = Path {
                    span: name.span,
                    segments: vec![Segment {
                        name,
                        arguments: Vec::new(),
                    }],
                };
                self.call(Some(Box::new(value)), path)
            };
            value = self.node(start, kind);
        }
        self.depth = depth;
        value
    }

    fn call(&mut self, receiver: Option<Box<Expr>>, path: Path) -> ExprKind {
        let closure = self.closure();
        if closure.is_some() {
            self.advance();
        }
        ExprKind::Call(Call {
            receiver,
            path,
            closure,
            arguments: self.enclosed("(", ")", Parser::formula),
        })
    }

    /// `+(` and `*(` mark a closure; with a space between them they are arithmetic.
    fn closure(&self) -> Option<Closure> {
        let touches_bracket = self.peek(1) == "(" && self.span(0).end == self.span(1).start;
        match self.peek(0) {
            "+" if touches_bracket => Some(Closure::Transitive),
            "*" if touches_bracket => Some(Closure::Reflexive),
            _ => None,
        }
    }

    pub(super) fn at_expression(&self) -> bool {
        self.kind(0).is_name()
            || matches!(
                self.peek(0),
                "this" | "result" | "not" | "exists" | "forall" | "forex" | "if"
            )
    }

    fn primary(&mut self) -> Expr {
        let start = self.start();
        let parse: fn(&mut Self) -> ExprKind = match (self.kind(0), self.peek(0)) {
            (TokenKind::Int | TokenKind::Float, _) => |parser| parser.number(""),
            (TokenKind::String, _) => Parser::string,
            (_, "(") => Parser::parenthesized,
            (_, "[") => Parser::bracketed,
            (_, "exists" | "forall" | "forex") => Parser::quantified,
            (_, "any" | "none") if self.peek(1) == "(" && self.peek(2) == ")" => {
                Parser::constant_formula
            }
            (_, "pragma") if self.peek(1) == "[" => Parser::pragma,
            (_, "true" | "false" | "this" | "result" | "super" | "_") => Parser::word,
            (TokenKind::LowerName | TokenKind::UpperName, _) => Parser::named,
            _ if self.at_builtin_type(0) && self.peek(1) == "." => Parser::named,
            (_, word) if aggregate_kind(word).is_some() => Parser::aggregate,
            _ => {
                self.expected("a formula or an expression");
                return self.missing();
            }
        };
        let kind = parse(self);
        self.node(start, kind)
    }

    fn word(&mut self) -> ExprKind {
        let word = self.take();
        match word.text.as_str() {
            "true" | "false" => ExprKind::Literal(Literal::Boolean(word.text == "true")),
            "super" => ExprKind::Super(None),
            "_" => ExprKind::DontCare,
            _ => ExprKind::Variable(word),
        }
    }

    fn constant_formula(&mut self) -> ExprKind {
        let kind = if self.at("any") {
            ExprKind::Always
        } else {
            ExprKind::Never
        };
        self.next += 3;
        kind
    }

    fn named(&mut self) -> ExprKind {
        let is_lower = self.kind(0) == TokenKind::LowerName;
        let mut path = self.path("a name");
        if self.at(".") && self.peek(1) == "super" {
            self.next += 2;
            ExprKind::Super(Some(path))
        } else if is_lower && path.segments.len() == 1 && !self.at("(") && self.closure().is_none()
        {
            ExprKind::Variable(path.segments.remove(0).name)
        } else {
            self.call(None, path)
        }
    }

    fn number(&mut self, sign: &str) -> ExprKind {
        let is_int = self.kind(0) == TokenKind::Int;
        let digits = self.take();
        let text = format!("{sign}{}", digits.text);
        let literal = if is_int {
            text.parse().ok().map(Literal::Int)
        } else {
            text.parse().ok().map(Literal::Float)
        };
        literal.map(ExprKind::Literal).unwrap_or_else(|| {
            self.report(
                digits.span,
                "this number does not fit in an `int`; write it as a float or a BigInt",
            );
            ExprKind::Error
        })
    }

    fn string(&mut self) -> ExprKind {
        let token = self.take();
        let mut value = String::new();
        let mut characters = token.text.char_indices().skip(1);
        while let Some((at, character)) = characters.next() {
            match character {
                '"' => return ExprKind::Literal(Literal::String(value)),
                '\\' => match characters.next().map(|(_, escaped)| escaped) {
                    Some('n') => value.push('\n'),
                    Some('r') => value.push('\r'),
                    Some('t') => value.push('\t'),
                    Some(escaped @ ('"' | '\\')) => value.push(escaped),
                    Some(other) => {
                        let start = token.span.start + at;
                        let message = format!(
                            "`\\{other}` is not an escape; write `\\\\{other}` for a backslash"
                        );
                        self.report(Span::new(start, start + 1 + other.len_utf8()), &message);
                    }
                    None => break,
                },
                _ => value.push(character),
            }
        }
        self.report(
            token.span,
            "this string is not closed on its line; add `\"`",
        );
        self.quiet_until = self.quiet_until.max(self.next + 3);
        ExprKind::Error
    }

    fn parenthesized(&mut self) -> ExprKind {
        self.advance();
        let inner = self.formula();
        self.close(")");
        ExprKind::Paren(Box::new(inner))
    }

    fn bracketed(&mut self) -> ExprKind {
        self.advance();
        let first = self.arithmetic(false);
        let kind = if self.eat("..") {
            ExprKind::Range(Box::new(first), Box::new(self.arithmetic(false)))
        } else {
            let mut elements = vec![first];
            while self.eat(",") && !self.at("]") {
                elements.push(self.arithmetic(false));
            }
            ExprKind::Set(elements)
        };
        self.close("]");
        kind
    }

    fn pragma(&mut self) -> ExprKind {
        self.next += 2;
        if !self.eat("only_bind_into") && !self.eat("only_bind_out") {
            self.expected("`only_bind_into` or `only_bind_out`");
        }
        self.close("]");
        self.expect("(");
        let value = Box::new(self.arithmetic(false));
        self.close(")");
        ExprKind::Pragma { value }
    }

    fn quantified(&mut self) -> ExprKind {
        let quantifier = match self.take().text.as_str() {
            "exists" => Quantifier::Exists,
            "forall" => Quantifier::Forall,
            _ => Quantifier::Forex,
        };
        if !self.expect("(") {
            return ExprKind::Error;
        }
        let kind = if quantifier == Quantifier::Exists && !self.at_variable() && !self.at("|") {
            ExprKind::HasValue(Box::new(self.formula()))
        } else {
            let variables = self.bound_variables();
            let mut next_part = || self.eat("|").then(|| Box::new(self.formula()));
            let (range, body) = match (next_part(), next_part()) {
                (body, None) => (None, body),
                both => both,
            };
            ExprKind::Quantified {
                quantifier,
                variables,
                range,
                body,
            }
        };
        self.close(")");
        kind
    }

    fn bound_variables(&mut self) -> Vec<Variable> {
        if self.at("|") {
            Vec::new()
        } else {
            self.separated(",", Parser::variable)
        }
    }

    fn aggregate(&mut self) -> ExprKind {
        let Some(kind) = aggregate_kind(&self.take().text) else {
            return ExprKind::Error;
        };
        let rank = (kind == AggregateKind::Rank && self.expect("[")).then(|| {
            let rank = self.arithmetic(false);
            self.close("]");
            rank
        });
        if !self.expect("(") {
            return ExprKind::Error;
        }
        let mut aggregate = Box::new(Aggregate {
            kind,
            rank,
            variables: Vec::new(),
            range: None,
            values: Vec::new(),
            order: Vec::new(),
        });
        let mut has_values = true;
        if self.at_variable() || self.at("|") {
            aggregate.variables = self.bound_variables();
            if self.eat("|") && !self.at("|") && !self.at(")") {
                aggregate.range = Some(self.formula());
            }
            has_values = self.eat("|");
        }
        if has_values {
            aggregate.values = self.separated(",", Parser::labelled);
        }
        aggregate.order = self.order();
        self.close(")");
        ExprKind::Aggregate(aggregate)
    }

    pub(super) fn labelled(&mut self) -> Labelled {
        let expr = self.arithmetic(false);
        Labelled {
            expr,
            label: self
                .eat("as")
                .then(|| self.name(TokenKind::LowerName, "a label")),
        }
    }

    pub(super) fn order(&mut self) -> Vec<OrderKey> {
        if !(self.eat("order") && self.expect("by")) {
            return Vec::new();
        }
        self.separated(",", |parser| {
            let expr = parser.arithmetic(false);
            OrderKey {
                expr,
                descending: !parser.eat("asc") && parser.eat("desc"),
            }
        })
    }

    fn node(&self, start: usize, kind: ExprKind) -> Expr {
        Expr {
            span: self.since(start),
            kind,
        }
    }

    pub(super) fn missing(&self) -> Expr {
        Expr {
            span: Span::at(self.previous().end),
            kind: ExprKind::Error,
        }
    }
}

fn aggregate_kind(word: &str) -> Option<AggregateKind> {
    Some(match word {
        "any" => AggregateKind::Any,
        "avg" => AggregateKind::Avg,
        "concat" => AggregateKind::Concat,
        "count" => AggregateKind::Count,
        "max" => AggregateKind::Max,
        "min" => AggregateKind::Min,
        "rank" => AggregateKind::Rank,
        "strictconcat" => AggregateKind::StrictConcat,
        "strictcount" => AggregateKind::StrictCount,
        "strictsum" => AggregateKind::StrictSum,
        "sum" => AggregateKind::Sum,
        "unique" => AggregateKind::Unique,
        _ => return None,
    })
}
