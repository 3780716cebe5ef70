//! A flat view of a file's declarations, each with what encloses it.

use super::ast::{
    Annotation, Branch, Characteristic, Class, Expr, Field, File, Item, Member, Module, ModuleBody,
    Name, Newtype, Predicate, PredicateBody, Select, Variable,
};
use crate::base::text::Span;

#[derive(Clone, Debug)]
pub struct Declaration<'a> {
    pub node: Node<'a>,
    /// Outermost first.
    pub modules: Vec<&'a Module>,
}

impl Declaration<'_> {
    /// With its modules: `Flow::Sink.getName/0`.
    pub fn full_title(&self) -> String {
        let modules = self
            .modules
            .iter()
            .map(|module| format!("{}::", module.name.text));
        modules.chain([self.node.title()]).collect()
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Node<'a> {
    Module(&'a Module),
    Class(&'a Class),
    Characteristic(&'a Class, &'a Characteristic),
    Field(&'a Class, &'a Field),
    Predicate(Option<&'a Class>, &'a Predicate),
    Newtype(&'a Newtype),
    Branch(&'a Newtype, &'a Branch),
    Select(&'a Select),
}

/// Every declaration but imports, in source order, so that each comes before those inside it.
pub fn declarations(file: &File) -> Vec<Declaration<'_>> {
    let mut all = Vec::new();
    collect(&file.items, &[], None, &mut all);
    all
}

/// The innermost declaration around `offset`.
pub fn declaration_at(file: &File, offset: usize) -> Option<Declaration<'_>> {
    let mut near = Vec::new();
    collect(&file.items, &[], Some(offset), &mut near);
    (near.into_iter()).rfind(|declaration| declaration.node.span().contains(offset))
}

/// With `around`, it looks only into the items that hold that offset.
fn collect<'a>(
    items: &'a [Item],
    modules: &[&'a Module],
    around: Option<usize>,
    all: &mut Vec<Declaration<'a>>,
) {
    let is_wanted = |item: &&Item| around.is_none_or(|offset| item.span().contains(offset));
    for item in items.iter().filter(is_wanted) {
        let mut add = |node| {
            all.push(Declaration {
                node,
                modules: modules.to_vec(),
            })
        };
        match item {
            Item::Import(_) => {}
            Item::Select(select) => add(Node::Select(select)),
            Item::Predicate(predicate) => add(Node::Predicate(None, predicate)),
            Item::Newtype(newtype) => {
                add(Node::Newtype(newtype));
                newtype
                    .branches
                    .iter()
                    .for_each(|branch| add(Node::Branch(newtype, branch)));
            }
            Item::Class(class) => {
                add(Node::Class(class));
                for member in class.members() {
                    add(match member {
                        Member::Characteristic(charpred) => Node::Characteristic(class, charpred),
                        Member::Predicate(predicate) => Node::Predicate(Some(class), predicate),
                        Member::Field(field) => Node::Field(class, field),
                    });
                }
            }
            Item::Module(module) => {
                add(Node::Module(module));
                if let ModuleBody::Items(items) = &module.body {
                    collect(items, &[modules, &[module]].concat(), around, all);
                }
            }
        }
    }
}

impl<'a> Node<'a> {
    pub fn span(self) -> Span {
        match self {
            Node::Module(module) => module.span,
            Node::Class(class) => class.span,
            Node::Characteristic(_, charpred) => charpred.span,
            Node::Field(_, field) => field.span,
            Node::Predicate(_, predicate) => predicate.span,
            Node::Newtype(newtype) => newtype.span,
            Node::Branch(_, branch) => branch.span,
            Node::Select(select) => select.span,
        }
    }

    /// A select clause has none.
    pub fn name(self) -> Option<&'a Name> {
        Some(match self {
            Node::Module(module) => &module.name,
            Node::Class(class) => &class.name,
            Node::Characteristic(_, charpred) => &charpred.name,
            Node::Field(_, field) => &field.variable.name,
            Node::Predicate(_, predicate) => &predicate.name,
            Node::Newtype(newtype) => &newtype.name,
            Node::Branch(_, branch) => &branch.name,
            Node::Select(_) => return None,
        })
    }

    pub fn annotations(self) -> &'a [Annotation] {
        match self {
            Node::Module(module) => &module.annotations,
            Node::Class(class) => &class.annotations,
            Node::Characteristic(_, charpred) => &charpred.annotations,
            Node::Field(_, field) => &field.annotations,
            Node::Predicate(_, predicate) => &predicate.annotations,
            Node::Newtype(newtype) => &newtype.annotations,
            Node::Branch(_, branch) => &branch.annotations,
            Node::Select(_) => &[],
        }
    }

    /// The class that this is a member of.
    pub fn owner(self) -> Option<&'a Class> {
        match self {
            Node::Characteristic(class, _) | Node::Field(class, _) => Some(class),
            Node::Predicate(class, _) => class,
            _ => None,
        }
    }

    /// Its parameters, or what its `from` declares.
    pub fn variables(self) -> &'a [Variable] {
        match self {
            Node::Predicate(_, predicate) => &predicate.parameters,
            Node::Branch(_, branch) => &branch.parameters,
            Node::Select(select) => &select.variables,
            _ => &[],
        }
    }

    /// The formula between its braces, or after its `where`.
    pub fn formula(self) -> Option<&'a Expr> {
        match self {
            Node::Characteristic(_, charpred) => Some(&charpred.body),
            Node::Predicate(
                _,
                Predicate {
                    body: PredicateBody::Formula(body),
                    ..
                },
            ) => Some(body),
            Node::Branch(_, branch) => branch.body.as_ref(),
            Node::Select(select) => select.condition.as_ref(),
            _ => None,
        }
    }

    /// Its formula, then the expressions that it selects.
    pub fn roots(self) -> impl Iterator<Item = &'a Expr> {
        let columns = if let Node::Select(select) = self {
            select.columns.as_slice()
        } else {
            &[]
        };
        self.formula()
            .into_iter()
            .chain(columns.iter().map(|column| &column.expr))
    }

    /// `isSafe/1`, `Sink`, `Sink.getName/0`, `select`.
    pub fn title(self) -> String {
        let name = self.name().map_or("select", |name| &name.text);
        let owner = self
            .owner()
            .map(|class| format!("{}.", class.name.text))
            .unwrap_or_default();
        match self {
            Node::Predicate(
                _,
                Predicate {
                    body: PredicateBody::Alias(target),
                    ..
                },
            ) => {
                format!("{name}/{}", target.arity.unwrap_or(0))
            }
            Node::Predicate(..) | Node::Branch(..) => {
                format!("{owner}{name}/{}", self.variables().len())
            }
            Node::Field(..) => format!("{owner}{name}"),
            _ => name.to_owned(),
        }
    }
}

/// An entry of a symbol picker.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub title: String,
    /// `class`, `predicate` and so on.
    pub kind: &'static str,
    pub name: Span,
}

pub fn outline(file: &File) -> Vec<Symbol> {
    let symbol = |declaration: Declaration| {
        let node = declaration.node;
        let kind = match node {
            Node::Characteristic(..) => return None,
            Node::Module(_) => "module",
            Node::Class(_) => "class",
            Node::Field(..) => "field",
            Node::Predicate(..) => "predicate",
            Node::Newtype(_) | Node::Branch(..) => "newtype",
            Node::Select(_) => "query",
        };
        let name = node
            .name()
            .map_or(Span::at(node.span().start), |name| name.span);
        Some(Symbol {
            title: declaration.full_title(),
            kind,
            name,
        })
    };
    declarations(file).into_iter().filter_map(symbol).collect()
}
