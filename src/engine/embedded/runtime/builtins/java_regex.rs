//! Translates Java's regular expressions for `fancy-regex`.
//!
//! The two differ in what their flags, anchors and named classes mean, so the translation uses
//! none of them: it spells out each set of characters.

use std::fmt::Write;

use crate::engine::embedded::runtime::value::utf16;

const LINE_ENDS: &str = r"\n\r\x{85}\x{2028}\x{2029}";
const WORD: &str = "0-9A-Za-z_";
const NOTHING: &str = r"[^\x{0}-\x{10ffff}]";
const NESTING_LIMIT: usize = 50;

/// What a translation may assume of the text.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Subject {
    /// One line of ASCII, not empty. Anchors then need no look-around, which is slow.
    Plain,
    Any,
}

impl Subject {
    pub fn of(text: &str) -> Subject {
        match !text.is_empty() && text.is_ascii() && !text.contains(['\n', '\r']) {
            true => Subject::Plain,
            false => Subject::Any,
        }
    }
}

type Parsed<T = String> = Result<T, String>;

pub fn translate(pattern: &str, subject: Subject) -> Parsed {
    let mut translator = Translator {
        pattern: unquoted(pattern),
        at: 0,
        subject,
        flags: Flags::default(),
        groups: 0,
        names: Vec::new(),
        depth: 0,
    };
    let translated = translator.alternatives()?;
    match translator.peek() {
        None => Ok(translated),
        Some(_) => Err("a `)` closes nothing".into()),
    }
}

/// Rewrites `\Q…\E` as escapes.
fn unquoted(pattern: &str) -> Vec<char> {
    let (mut output, mut rest) = (Vec::new(), pattern);
    while let Some((before, after)) = rest.split_once('\\') {
        output.extend(before.chars());
        if let Some(quoted) = after.strip_prefix('Q') {
            let (quoted, after) = quoted.split_once(r"\E").unwrap_or((quoted, ""));
            for character in quoted.chars() {
                output.extend(format!(r"\x{{{:x}}}", u32::from(character)).chars());
            }
            rest = after;
        } else {
            let mut after = after.chars();
            output.extend(std::iter::once('\\').chain(after.next()));
            rest = after.as_str();
        }
    }
    output.extend(rest.chars());
    output
}

#[derive(Clone, Copy, Default)]
struct Flags {
    ignore_case: bool,
    unicode_case: bool,
    unicode_classes: bool,
    multiline: bool,
    dot_all: bool,
    unix_lines: bool,
    comments: bool,
}

/// What an escape stands for, inside or outside a class.
enum Member {
    One(char),
    Set(String),
}

struct Translator {
    pattern: Vec<char>,
    at: usize,
    subject: Subject,
    flags: Flags,
    groups: usize,
    names: Vec<String>,
    depth: usize,
}

impl Translator {
    fn peek(&mut self) -> Option<char> {
        while self.flags.comments {
            match self.pattern.get(self.at) {
                Some(' ' | '\t'..='\r') => self.at += 1,
                Some('#') => while self.take().is_some_and(|c| c != '\n') {},
                _ => break,
            }
        }
        self.pattern.get(self.at).copied()
    }

    /// The very next character, even where spaces are being skipped.
    fn take(&mut self) -> Option<char> {
        let character = self.pattern.get(self.at).copied()?;
        self.at += 1;
        Some(character)
    }

    fn eat(&mut self, text: &str) -> bool {
        let rest = self.pattern[self.at..].iter().copied();
        let is_there = rest.take(text.len()).eq(text.chars());
        self.at += if is_there { text.len() } else { 0 };
        is_there
    }

    fn until(&mut self, end: char) -> Parsed {
        let rest = &self.pattern[self.at..];
        let length = rest.iter().position(|&c| c == end);
        let length = length.ok_or_else(|| format!("a `{end}` is missing"))?;
        self.at += length + 1;
        Ok(rest[..length].iter().collect())
    }

    fn nested(&mut self, parse: fn(&mut Self) -> Parsed) -> Parsed {
        self.depth += 1;
        if self.depth > NESTING_LIMIT {
            return Err(format!("it nests more than {NESTING_LIMIT} deep"));
        }
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn alternatives(&mut self) -> Parsed {
        let mut output = String::new();
        while let Some(character) = self.peek().filter(|&c| c != ')') {
            self.at += 1;
            let atom = match character {
                '|' => {
                    output.push('|');
                    continue;
                }
                '(' => self.nested(Self::group)?,
                '[' => self.nested(Self::class).map(|set| self.folded(set))?,
                '\\' => self.escape()?,
                '.' if self.flags.dot_all => "(?s:.)".into(),
                '.' => format!("[^{}]", self.line_ends()),
                '^' => self.line_start(),
                '$' => self.line_end(self.flags.multiline),
                '*' | '+' | '?' | '{' => return Err(format!("`{character}` repeats nothing")),
                literal => self.literal(literal),
            };
            output += &self.repeated(atom)?;
        }
        Ok(output)
    }

    fn repeated(&mut self, mut atom: String) -> Parsed {
        let mut is_repeated = false;
        while let Some(symbol @ ('*' | '+' | '?' | '{')) = self.peek() {
            if symbol != '{' && (is_repeated || atom.is_empty()) {
                return Err(format!("`{symbol}` repeats nothing"));
            }
            self.at += 1;
            let mut count = symbol.to_string();
            let mut is_optional = symbol != '+';
            if symbol == '{' {
                let bounds = self.until('}')?;
                let (least, most) = bounds.split_once(',').unwrap_or((&bounds, ""));
                match (least.parse::<u32>(), most.parse::<u32>()) {
                    (Ok(least), Ok(most)) if least <= most => is_optional = least == 0,
                    (Ok(least), _) if most.is_empty() => is_optional = least == 0,
                    _ => return Err(format!("`{{{bounds}}}` is not a number of repetitions")),
                }
                count = format!("{{{bounds}}}");
            }
            let manner = self.peek().filter(|c| matches!(c, '?' | '+'));
            self.at += usize::from(manner.is_some());
            // `fancy-regex` refuses to repeat what has no width.
            let starts = [
                r"\A", r"\z", r"\b", r"\B", "(?=", "(?!", "(?<=", "(?<!", "(?:)",
            ];
            let is_assertion = atom.is_empty() || starts.iter().any(|s| atom.starts_with(s));
            atom = match manner {
                _ if is_assertion && is_optional => format!("(?:{atom}|)"),
                _ if is_assertion => atom,
                Some('+') => format!("(?>(?:{atom}){count})"),
                Some(_) => format!("(?:{atom}){count}?"),
                None => format!("(?:{atom}){count}"),
            };
            is_repeated = true;
        }
        Ok(atom)
    }

    fn group(&mut self) -> Parsed {
        let outer = self.flags;
        let kinds = ["?:", "?=", "?!", "?<=", "?<!", "?>"];
        let opening = if let Some(kind) = kinds.into_iter().find(|kind| self.eat(kind)) {
            kind.into()
        } else if self.eat("?<") {
            let name = self.until('>')?;
            self.groups += 1;
            self.names.resize(self.groups, String::new());
            self.names[self.groups - 1].clone_from(&name);
            format!("?<{name}>")
        } else if self.eat("?") {
            if self.set_flags()? == ')' {
                return Ok(String::new());
            }
            "?:".into()
        } else {
            self.groups += 1;
            String::new()
        };
        let inside = self.alternatives()?;
        self.until(')')?;
        self.flags = outer;
        Ok(format!("({opening}{inside})"))
    }

    /// Returns the `:` or `)` that ends the flags.
    fn set_flags(&mut self) -> Parsed<char> {
        let mut on = true;
        loop {
            match self.take().ok_or("a `)` is missing")? {
                end @ (':' | ')') => return Ok(end),
                '-' => on = false,
                'i' => self.flags.ignore_case = on,
                'u' => self.flags.unicode_case = on,
                'U' => (self.flags.unicode_classes, self.flags.unicode_case) = (on, on),
                'm' => self.flags.multiline = on,
                's' => self.flags.dot_all = on,
                'd' => self.flags.unix_lines = on,
                'x' => self.flags.comments = on,
                other => return Err(format!("`{other}` is not a flag")),
            }
        }
    }

    fn class(&mut self) -> Parsed {
        let mut set = String::from(if self.eat("^") { "[^" } else { "[" });
        let empty = set.len();
        loop {
            let character = self.peek().ok_or("a `]` is missing")?;
            if character == ']' && set.len() > empty {
                self.at += 1;
                return Ok(set.trim_end_matches('&').to_owned() + "]");
            } else if self.eat("&&") {
                set += if set.len() > empty { "&&" } else { "" };
            } else if self.eat("[") {
                set += &self.nested(Self::class)?;
            } else {
                set += &match self.class_member()? {
                    Member::Set(members) => members,
                    Member::One(first) => self.range_from(first)?,
                };
            }
        }
    }

    fn class_member(&mut self) -> Parsed<Member> {
        match self.take().ok_or("a `]` is missing")? {
            '\\' => self.member(),
            character => Ok(Member::One(character)),
        }
    }

    fn range_from(&mut self, first: char) -> Parsed {
        if self.peek() != Some('-') || matches!(self.pattern.get(self.at + 1), Some(']' | '[')) {
            return Ok(self.range(first, first));
        }
        self.at += 1;
        match self.class_member()? {
            Member::One(last) if first <= last => Ok(self.range(first, last)),
            // A range that starts among the surrogates, whose stand-ins come last.
            Member::One(last)
                if utf16::units(&first.to_string()).lt([0xe000]) && last > '\u{d7ff}' =>
            {
                Ok(self.range(first, char::MAX) + &self.range('\u{e000}', last))
            }
            _ => Err(format!("the range that starts at `{first}` is not valid")),
        }
    }

    /// The inside of a class. Unless told otherwise, Java ignores the case of ASCII letters only.
    fn range(&self, first: char, last: char) -> String {
        let (first, last) = (u32::from(first), u32::from(last));
        let mut set = format!(r"\x{{{first:x}}}-\x{{{last:x}}}");
        for (a, z) in [(0x41, 0x5a), (0x61, 0x7a)] {
            let (low, high) = (first.max(a), last.min(z));
            if self.flags.ignore_case && low <= high {
                let _ = write!(set, r"\x{{{:x}}}-\x{{{:x}}}", low ^ 0x20, high ^ 0x20);
            }
        }
        set
    }

    fn folded(&self, set: String) -> String {
        match self.flags.ignore_case && self.flags.unicode_case {
            true => format!("(?i:{set})"),
            false => set,
        }
    }

    fn literal(&self, character: char) -> String {
        match self.flags.ignore_case && character.is_alphabetic() {
            true => self.folded(format!("[{}]", self.range(character, character))),
            false => format!(r"\x{{{:x}}}", u32::from(character)),
        }
    }

    fn line_ends(&self) -> &'static str {
        if self.flags.unix_lines {
            r"\n"
        } else {
            LINE_ENDS
        }
    }

    fn line_start(&self) -> String {
        match self.flags.multiline && self.subject == Subject::Any {
            true => format!(r"(?<![^{}])(?!\z){}", self.line_ends(), self.not_in_crlf()),
            false => r"\A".into(),
        }
    }

    fn line_end(&self, of_any_line: bool) -> String {
        let (ends, guard) = (self.line_ends(), self.not_in_crlf());
        match self.subject {
            Subject::Plain => r"\z".into(),
            Subject::Any if of_any_line => format!("(?![^{ends}]){guard}"),
            Subject::Any if self.flags.unix_lines => r"(?=\n?\z)".into(),
            Subject::Any => format!(r"(?=(?:\r\n|[{ends}])?\z){guard}"),
        }
    }

    fn not_in_crlf(&self) -> &'static str {
        if self.flags.unix_lines {
            ""
        } else {
            r"(?!(?<=\r)\n)"
        }
    }

    fn escape(&mut self) -> Parsed {
        let is_native = self.subject == Subject::Plain || self.flags.unicode_classes;
        let boundary = format!("(?<=[{WORD}])(?![{WORD}])|(?<![{WORD}])(?=[{WORD}])");
        Ok(match self.take().ok_or("it ends in a backslash")? {
            anchor @ ('A' | 'z' | 'G') => format!(r"\{anchor}"),
            anchor @ ('b' | 'B') if is_native => format!(r"\{anchor}"),
            'b' => format!("(?={boundary})"),
            'B' => format!("(?!{boundary})"),
            'Z' => self.line_end(false),
            'R' => format!(r"(?:\r\n|[\x0b\x0c{LINE_ENDS}])"),
            'X' => r"(?>\r\n|(?s:.)\p{M}*)".into(),
            'k' if self.eat("<") => {
                let name = self.until('>')?;
                let index = self.names.iter().position(|known| *known == name);
                self.reference(1 + index.ok_or(format!("there is no group named {name}"))?)
            }
            digit @ '1'..='9' => {
                let mut group = digit as usize - '0' as usize;
                while let Some(digit) = self.pattern.get(self.at).and_then(|c| c.to_digit(10))
                    && group * 10 + digit as usize <= self.groups
                {
                    group = group * 10 + digit as usize;
                    self.at += 1;
                }
                self.reference(group)
            }
            _ => {
                self.at -= 1;
                match self.member()? {
                    Member::One(character) => self.literal(character),
                    Member::Set(set) => set,
                }
            }
        })
    }

    fn reference(&self, group: usize) -> String {
        match self.flags.ignore_case {
            _ if group > self.groups => NOTHING.into(),
            true => format!(r"(?i:\k<{group}>)"),
            false => format!(r"(?:\k<{group}>)"),
        }
    }

    fn member(&mut self) -> Parsed<Member> {
        let letter = self.take().ok_or("it ends in a backslash")?;
        let is_unicode = self.flags.unicode_classes;
        let set = match letter.to_ascii_lowercase() {
            kind @ ('d' | 's' | 'w') if is_unicode => format!(r"\{kind}"),
            'd' => "0-9".into(),
            's' => r"\x20\t-\r".into(),
            'w' => WORD.into(),
            'h' => r"\t\p{Zs}\x{180e}".into(),
            'v' => format!(r"\x0b\x0c{LINE_ENDS}"),
            'p' if self.eat("{") => property(&self.until('}')?, self.flags),
            'p' => property(
                &self.take().map(String::from).unwrap_or_default(),
                self.flags,
            ),
            _ => return self.escaped_character(letter).map(Member::One),
        };
        let negation = if letter.is_uppercase() { "^" } else { "" };
        Ok(Member::Set(format!("[{negation}{set}]")))
    }

    fn escaped_character(&mut self, letter: char) -> Parsed<char> {
        let code = match letter {
            't' => Some(9),
            'n' => Some(10),
            'f' => Some(12),
            'r' => Some(13),
            'a' => Some(7),
            'e' => Some(27),
            'c' => self.take().map(|control| u32::from(control) ^ 64),
            '0' => {
                let is_low = matches!(self.pattern.get(self.at), Some('0'..='3'));
                self.number(8, 1, 2 + usize::from(is_low))
            }
            'x' if self.eat("{") => u32::from_str_radix(&self.until('}')?, 16).ok(),
            'x' => self.number(16, 2, 2),
            'u' => self.number(16, 4, 4).map(|unit| self.paired(unit)),
            _ if letter.is_ascii_alphanumeric() => None,
            _ => Some(letter.into()),
        };
        code.and_then(utf16::character)
            .ok_or_else(|| format!(r"`\{letter}` is not a supported escape"))
    }

    /// Joins a high surrogate to an escaped low one that follows it.
    fn paired(&mut self, high: u32) -> u32 {
        let start = self.at;
        if (0xd800..0xdc00).contains(&high)
            && self.eat(r"\u")
            && let Some(low @ 0xdc00..0xe000) = self.number(16, 4, 4)
        {
            return 0x1_0000 + ((high & 0x3ff) << 10 | low & 0x3ff);
        }
        self.at = start;
        high
    }

    fn number(&mut self, radix: u32, fewest: usize, most: usize) -> Option<u32> {
        let rest = self.pattern[self.at..].iter().take(most);
        let digits: Vec<u32> = rest.map_while(|c| c.to_digit(radix)).collect();
        self.at += digits.len();
        (digits.len() >= fewest).then(|| digits.iter().fold(0, |n, digit| n * radix + digit))
    }
}

/// The inside of a class for `\p{name}`.
fn property(name: &str, flags: Flags) -> String {
    let (ascii, unicode) = match name {
        "Lower" | "Upper" if flags.ignore_case => ("A-Za-z", r"\p{Cased}"),
        "Lower" => ("a-z", r"\p{Lowercase}"),
        "Upper" => ("A-Z", r"\p{Uppercase}"),
        "Alpha" => ("A-Za-z", r"\p{Alphabetic}"),
        "Digit" => ("0-9", r"\p{Nd}"),
        "Alnum" => ("0-9A-Za-z", r"\p{Alphabetic}\p{Nd}"),
        "Punct" => (r"!-/:-@\x5b-`\x7b-\x7e", r"\p{P}"),
        "Graph" => (r"!-\x7e", r"[^\s\p{Cc}\p{Cn}]"),
        "Print" => (r"\x20-\x7e", r"[^\p{Zl}\p{Zp}\p{Cc}\p{Cn}]"),
        "Blank" => (r"\x20\t", r"\t\p{Zs}"),
        "Cntrl" => (r"\x00-\x1f\x7f", r"\p{Cc}"),
        "XDigit" => ("0-9A-Fa-f", r"\p{Nd}\p{Hex_Digit}"),
        "Space" => (r"\x20\t-\r", r"\s"),
        _ => return unicode_property(name),
    };
    if flags.unicode_classes {
        unicode
    } else {
        ascii
    }
    .into()
}

fn unicode_property(name: &str) -> String {
    match name {
        "ASCII" | "InBasicLatin" | "InBasic_Latin" => r"\x00-\x7f",
        "L1" => r"\x00-\xff",
        "Cs" | "IsCs" => r"\x{10f800}-\x{10ffff}",
        "javaLowerCase" => r"\p{Lowercase}",
        "javaUpperCase" => r"\p{Uppercase}",
        "javaLetter" => r"\p{L}",
        "javaAlphabetic" => r"\p{Alphabetic}",
        "javaDigit" | "IsDigit" => r"\p{Nd}",
        "javaLetterOrDigit" | "LD" => r"\p{L}\p{Nd}",
        "javaSpaceChar" => r"\p{Z}",
        "javaWhitespace" => r"\t-\r\x1c-\x1f[\p{Z}&&[^\xa0\x{2007}\x{202f}]]",
        "javaJavaIdentifierStart" => r"\p{L}\p{Nl}\p{Sc}\p{Pc}",
        "javaJavaIdentifierPart" => r"\p{L}\p{Nl}\p{Sc}\p{Pc}\p{Nd}\p{Mn}\p{Mc}\p{Cf}",
        _ => return format!(r"\p{{{}}}", name.strip_prefix("Is").unwrap_or(name)),
    }
    .into()
}
