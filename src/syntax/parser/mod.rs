//! Tokens to a syntax tree, by recursive descent. Any text gives a tree, along with its errors.

mod aggregates;
mod expressions;
mod formulas;
mod items;
mod limits;
mod literals;
mod paths;

use limits::{ERROR_LIMIT, limited_tokens};

use super::ast::{Expr, File, Name};
use super::lexer::{Token, TokenKind};
use crate::base::text::Span;

#[derive(Clone, Debug)]
pub struct Parse {
    /// All of the text, spaces and comments included.
    pub tokens: Vec<Token>,
    pub file: File,
    pub errors: Vec<SyntaxError>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    pub span: Span,
    pub message: String,
}

pub fn parse(text: &str) -> Parse {
    let tokens = limited_tokens(text);
    let mut parser = Parser::new(text, &tokens);
    let file = parser.file();
    Parse {
        errors: parser.finish(),
        tokens,
        file,
    }
}

/// Parses text that must be one formula or expression.
pub fn parse_expr(text: &str) -> Result<Expr, SyntaxError> {
    let tokens = limited_tokens(text);
    let mut parser = Parser::new(text, &tokens);
    let expr = parser.formula();
    if !parser.at_end() {
        parser.expected("the end of the formula");
    }
    parser.finish().into_iter().next().map_or(Ok(expr), Err)
}

struct Parser<'a> {
    text: &'a str,
    /// Without trivia.
    tokens: Vec<Token>,
    next: usize,
    /// The level of the tree at which the parser is.
    depth: usize,
    /// The deepest level that the chain of operators being parsed has reached.
    deepest: usize,
    errors: Vec<SyntaxError>,
    /// Errors before this token only follow from the last one, and are dropped.
    quiet_until: usize,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, all: &[Token]) -> Parser<'a> {
        let tokens = all
            .iter()
            .copied()
            .filter(|token| !token.kind.is_trivia())
            .collect();
        let mut parser = Parser {
            text,
            tokens,
            next: 0,
            depth: 0,
            deepest: 0,
            errors: Vec::new(),
            quiet_until: 0,
        };
        parser.refuse_overlong(all);
        if let Some(last) = all.last().filter(|last| last.kind.is_trivia())
            && let Some(inside) = last.span.of(text).strip_prefix("/*")
            && !inside.ends_with("*/")
        {
            parser.report(
                Span::new(last.span.start, last.span.start + 2),
                "this comment is never closed; add `*/`",
            );
        }
        parser
    }

    fn finish(mut self) -> Vec<SyntaxError> {
        self.errors.sort_by_key(|error| error.span);
        self.errors
    }

    fn at_end(&self) -> bool {
        self.next >= self.tokens.len()
    }

    /// The text of the token `ahead` places on; empty past the end.
    fn peek(&self, ahead: usize) -> &'a str {
        self.tokens
            .get(self.next + ahead)
            .map_or("", |token| token.span.of(self.text))
    }

    fn kind(&self, ahead: usize) -> TokenKind {
        self.tokens
            .get(self.next + ahead)
            .map_or(TokenKind::Unknown, |token| token.kind)
    }

    fn span(&self, ahead: usize) -> Span {
        self.tokens
            .get(self.next + ahead)
            .map_or(Span::at(self.text.len()), |token| token.span)
    }

    fn start(&self) -> usize {
        self.span(0).start
    }

    fn previous(&self) -> Span {
        self.next
            .checked_sub(1)
            .map_or(Span::at(0), |last| self.tokens[last].span)
    }

    /// From `start` to the end of the last token taken; empty if none was taken since.
    fn since(&self, start: usize) -> Span {
        let end = self.previous().end;
        Span::new(start.min(end), end)
    }

    fn at(&self, text: &str) -> bool {
        self.peek(0) == text
    }

    fn take(&mut self) -> Name {
        let name = Name {
            text: self.peek(0).to_owned(),
            span: self.span(0),
        };
        self.advance();
        name
    }

    fn advance(&mut self) {
        self.next = self.tokens.len().min(self.next + 1);
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, text: &str) -> bool {
        let found = self.eat(text);
        if !found {
            self.expected(&format!("`{text}`"));
        }
        found
    }

    /// Takes a name of the given case; one of the other case is taken with an error.
    fn name(&mut self, kind: TokenKind, what: &str) -> Name {
        if self.kind(0).is_name() && self.kind(0) != kind {
            let case = if kind == TokenKind::LowerName {
                "a lower-case"
            } else {
                "an upper-case"
            };
            self.report(
                self.span(0),
                &format!("{what} must start with {case} letter"),
            );
        }
        self.any_name(what)
    }

    fn any_name(&mut self, what: &str) -> Name {
        if self.kind(0).is_name() {
            return self.take();
        }
        if self.kind(0) == TokenKind::Keyword && matches!(self.peek(1), "," | ")" | "|" | ";") {
            let word = self.take();
            self.report(
                word.span,
                &format!("`{}` is a reserved word, so it cannot be {what}", word.text),
            );
            return word;
        }
        self.expected(what);
        Name {
            text: String::new(),
            span: Span::at(self.previous().end),
        }
    }

    /// One or more, between `separator`s.
    fn separated<T>(&mut self, separator: &str, mut element: impl FnMut(&mut Self) -> T) -> Vec<T> {
        let mut elements = vec![element(self)];
        while self.eat(separator) {
            // Generated code has thousands of alternatives, and they cost little.
            if separator != "or" {
                self.lengthen(elements.len(), separator);
            }
            elements.push(element(self));
        }
        elements
    }

    /// Any number between commas, inside `open` and `close`.
    fn enclosed<T>(
        &mut self,
        open: &str,
        close: &str,
        element: impl FnMut(&mut Self) -> T,
    ) -> Vec<T> {
        if !self.expect(open) || self.eat(close) {
            return Vec::new();
        }
        let elements = self.separated(",", element);
        self.close(close);
        elements
    }

    /// Takes a closing bracket, skipping what stands before it but never a declaration.
    fn close(&mut self, bracket: &str) {
        if self.expect(bracket) {
            return;
        }
        let mut open = 0_usize;
        while !self.at_end() && !self.at_declaration_keyword() {
            match self.peek(0) {
                found if found == bracket && (open == 0 || bracket == "}") => {
                    return self.advance();
                }
                "{" | "}" | ";" if bracket != "}" => return,
                "(" | "[" => open += 1,
                ")" | "]" if open == 0 && bracket != "}" => return,
                ")" | "]" => open = open.saturating_sub(1),
                _ => {}
            }
            self.advance();
        }
    }

    fn at_declaration_keyword(&self) -> bool {
        matches!(
            self.peek(0),
            "class" | "from" | "import" | "module" | "newtype" | "predicate" | "select" | "where"
        )
    }

    fn expected(&mut self, what: &str) {
        if self.next < self.quiet_until {
            return;
        }
        self.quiet_until = self.next + 3;
        let (span, found) = match self.peek(0) {
            "" => (self.previous(), "the end of the text".to_owned()),
            _ if self.kind(0) == TokenKind::String => (self.span(0), "a string".to_owned()),
            text => (self.span(0), format!("`{text}`")),
        };
        let hint = match (self.peek(0), self.peek(1)) {
            ("&", _) => "; QL writes `and`",
            ("|", "|") => "; QL writes `or`",
            ("!", _) => "; QL writes `not`",
            ("'", _) => "; strings take double quotes",
            ("=", _) if self.previous().of(self.text) == "=" => "; QL compares with a single `=`",
            _ => "",
        };
        self.report(span, &format!("expected {what}, found {found}{hint}"));
    }

    fn report(&mut self, span: Span, message: &str) {
        if self.errors.len() < ERROR_LIMIT {
            self.errors.push(SyntaxError {
                span,
                message: message.to_owned(),
            });
        }
    }
}
