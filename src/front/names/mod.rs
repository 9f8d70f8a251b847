//! What each name means.

pub mod assignments;
mod resolve;
mod unknown;

use std::ops::Range;

pub use resolve::resolve;

use crate::base::collections::HashMap;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::front::load::{Module, ModuleId, PRELUDE};
use crate::front::syntax::ast::*;

/// A position in [`Names::definitions`].
pub type DefinitionId = usize;
/// A position in [`Names::declarations`].
pub type DeclarationId = usize;
/// A position in [`Names::constructors`], which the core program keeps.
pub type ConstructorId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Meaning {
    /// The variable that the pattern at this place binds.
    Local(Span),
    Definition(DefinitionId),
    Constructor(ConstructorId),
    Type(DeclarationId),
}

/// Something that has a value: a function, a named value, a check, or an expression from outside the files.
#[derive(Clone, Debug)]
pub struct Definition {
    pub name: Identifier,
    pub span: Span,
    pub doc: String,
    pub module: ModuleId,
    pub body: Body,
}

#[derive(Clone, Debug)]
pub enum Body {
    Function(FunctionItem),
    /// `setting` is what `--set` puts in the place of a param's own value.
    Value {
        item: ValueItem,
        setting: Option<Expression>,
    },
    /// The default of a struct's member. It has no name that a program could use.
    Default {
        owner: DeclarationId,
        annotation: Type,
        value: Expression,
    },
    Check(Expression),
    Expression(Expression),
}

/// An enum, a struct or an alias.
#[derive(Clone, Debug)]
pub struct Declaration {
    pub item: TypeItem,
    pub span: Span,
    pub doc: String,
    pub module: ModuleId,
    pub constructors: Range<ConstructorId>,
}

/// A variant of an enum, or a struct.
#[derive(Clone, Debug)]
pub struct Constructor {
    pub name: Name,
    pub owner: DeclarationId,
    pub arity: usize,
    /// Whether it stands after its enum's `..`.
    pub is_addition: bool,
    /// For each member of a struct, its default.
    pub defaults: Vec<Option<DefinitionId>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Namespace {
    Values,
    Types,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    meaning: Meaning,
    span: Span,
    private: bool,
}

/// Why a name has no meaning.
pub enum Unresolved {
    Unknown,
    /// These two modules both offer it.
    Ambiguous(ModuleId, ModuleId),
}

/// All that the modules define, and which module sees what.
#[derive(Clone, Debug, Default)]
pub struct Names {
    /// Their items have moved to the lists below.
    pub modules: Vec<Module>,
    pub definitions: Vec<Definition>,
    pub declarations: Vec<Declaration>,
    pub constructors: Vec<Constructor>,
    /// The own names of each module, by namespace.
    tables: Vec<[HashMap<Name, Entry>; 2]>,
}

impl Names {
    pub fn collect(mut modules: Vec<Module>, problems: &mut Vec<Diagnostic>) -> Self {
        let mut names = Self::default();
        for (module, source) in modules.iter_mut().enumerate() {
            names.tables.push(Default::default());
            for item in std::mem::take(&mut source.items) {
                names.add(module, item, problems);
            }
        }
        Self { modules, ..names }
    }

    pub fn main(&self) -> ModuleId {
        self.modules.len() - 1
    }

    fn add(&mut self, module: ModuleId, item: Item, problems: &mut Vec<Diagnostic>) {
        let Item { kind, span, doc, private } = item;
        let mut enter = |names: &mut Self, name: &Identifier, meaning| {
            let namespace = if matches!(meaning, Meaning::Type(_)) { Namespace::Types } else { Namespace::Values };
            let table = &mut names.tables[module][namespace as usize];
            match table.get(&name.text) {
                Some(first) => problems.push(defined_twice(name, first.span)),
                None => _ = table.insert(name.text.clone(), Entry { meaning, span: name.span, private }),
            }
        };
        let (name, body) = match kind {
            ItemKind::Field { .. } | ItemKind::Use { .. } => return,
            ItemKind::Check(condition) => (Identifier { text: "check".into(), span }, Body::Check(condition)),
            ItemKind::Value(item) => (item.name.clone(), Body::Value { item, setting: None }),
            ItemKind::Function(item) => (item.name.clone(), Body::Function(item)),
            ItemKind::Type(item) => {
                let (owner, first) = (self.declarations.len(), self.constructors.len());
                enter(self, &item.name, Meaning::Type(owner));
                match &item.shape {
                    TypeShape::Enum(variants) => {
                        for Variant { name, arguments, is_addition } in variants {
                            enter(self, name, Meaning::Constructor(self.constructors.len()));
                            self.constructors.push(Constructor {
                                name: name.text.clone(),
                                owner,
                                arity: arguments.len(),
                                is_addition: *is_addition,
                                defaults: Vec::new(),
                            });
                        }
                    }
                    TypeShape::Struct { members, .. } => {
                        let defaults = members.iter().map(|member| self.add_default(module, owner, member)).collect();
                        self.constructors.push(Constructor {
                            name: item.name.text.clone(),
                            owner,
                            arity: members.len(),
                            is_addition: false,
                            defaults,
                        });
                    }
                    TypeShape::Alias(_) => {}
                }
                return self.declarations.push(Declaration {
                    item,
                    span,
                    doc,
                    module,
                    constructors: first..self.constructors.len(),
                });
            }
        };
        if !matches!(body, Body::Check(_)) {
            enter(self, &name, Meaning::Definition(self.definitions.len()));
        }
        self.definitions.push(Definition { name, span, doc, module, body });
    }

    fn add_default(&mut self, module: ModuleId, owner: DeclarationId, member: &Member) -> Option<DefinitionId> {
        let value = member.default.clone()?;
        let (name, span) = (member.name.clone(), member.name.span.to(value.span));
        let body = Body::Default { owner, annotation: member.annotation.clone(), value };
        self.definitions.push(Definition { name, span, doc: String::new(), module, body });
        Some(self.definitions.len() - 1)
    }

    /// Adds an expression that sees what the main file sees.
    pub fn add_expression(&mut self, expression: Expression) {
        let (span, module) = (expression.span, self.main());
        let name = Identifier { text: "expression".into(), span };
        self.definitions.push(Definition {
            name,
            span,
            doc: String::new(),
            module,
            body: Body::Expression(expression),
        });
    }

    fn own(&self, module: ModuleId, namespace: Namespace, name: &str) -> Option<Entry> {
        self.tables[module][namespace as usize].get(name).copied()
    }

    /// How near `other` is to `module`: 0 for itself, then the user's files that it uses, then the bundled libraries,
    /// then the prelude. A nearer name hides a farther one.
    pub fn distance(&self, module: ModuleId, other: ModuleId) -> Option<usize> {
        self.in_sight(module).find(|(_, seen)| *seen == other).map(|(distance, _)| distance)
    }

    /// The modules whose names need no qualifier, nearest first, with their distances.
    fn in_sight(&self, module: ModuleId) -> impl Iterator<Item = (usize, ModuleId)> {
        let imported = move |bundled: bool| {
            let open = self.modules[module].imports.iter().filter(|import| import.open && import.module != PRELUDE);
            open.filter(move |import| self.modules[import.module].bundled == bundled)
                .map(move |import| (1 + usize::from(bundled), import.module))
        };
        [(0, module)].into_iter().chain(imported(false)).chain(imported(true)).chain([(3, PRELUDE)])
    }

    /// The modules that `qualifier::` can mean.
    fn qualified(&self, module: ModuleId, qualifier: &str) -> impl Iterator<Item = (usize, ModuleId)> {
        let imports = self.modules[module].imports.iter().filter(move |import| *import.qualifier == *qualifier);
        imports.map(|import| (1, import.module)).chain((qualifier == "prelude").then_some((3, PRELUDE)))
    }

    /// What `path` means in `module`, where no local variable hides it.
    pub fn find(&self, module: ModuleId, namespace: Namespace, path: &Path) -> Result<Meaning, Unresolved> {
        let Some(qualifier) = &path.qualifier else {
            return self.nearest(module, namespace, &path.name, self.in_sight(module));
        };
        match self.nearest(module, namespace, &path.name, self.qualified(module, qualifier)) {
            Err(Unresolved::Unknown) if namespace == Namespace::Values => {
                let mut variants = self.variants(module, qualifier).unwrap_or_default();
                let variant = variants.find(|variant| self.constructors[*variant].name == path.name);
                variant.map(Meaning::Constructor).ok_or(Unresolved::Unknown)
            }
            found => found,
        }
    }

    /// The constructors of the enum called `name`.
    fn variants(&self, module: ModuleId, name: &str) -> Option<Range<ConstructorId>> {
        let Ok(Meaning::Type(owner)) = self.find(module, Namespace::Types, &name.into()) else { return None };
        let declaration = &self.declarations[owner];
        matches!(declaration.item.shape, TypeShape::Enum(_)).then(|| declaration.constructors.clone())
    }

    fn nearest(
        &self,
        module: ModuleId,
        namespace: Namespace,
        name: &str,
        places: impl Iterator<Item = (usize, ModuleId)>,
    ) -> Result<Meaning, Unresolved> {
        let mut offers = places.filter_map(|(distance, place)| {
            let entry = self.own(place, namespace, name).filter(|entry| !entry.private || place == module)?;
            Some((distance, place, entry.meaning))
        });
        let (distance, place, meaning) = offers.next().ok_or(Unresolved::Unknown)?;
        match offers.find(|offer| offer.1 != place) {
            Some((rival_distance, rival, _)) if rival_distance == distance => Err(Unresolved::Ambiguous(place, rival)),
            _ => Ok(meaning),
        }
    }

    /// The names that `module` can use with `qualifier`, in no order and with those that are hidden.
    pub fn visible(&self, module: ModuleId, namespace: Namespace, qualifier: Option<&str>) -> Vec<&str> {
        let places: Vec<_> = match qualifier {
            Some(qualifier) => self.qualified(module, qualifier).collect(),
            None => self.in_sight(module).collect(),
        };
        let offers = |place: ModuleId| {
            let table = self.tables[place][namespace as usize].iter();
            table.filter(move |(_, entry)| !entry.private || place == module).map(|(name, _)| &**name)
        };
        places.into_iter().flat_map(|(_, place)| offers(place)).collect()
    }

    /// The members of a constructor that is a struct.
    pub fn members(&self, constructor: ConstructorId) -> Option<&[Member]> {
        match &self.declarations[self.constructors[constructor].owner].item.shape {
            TypeShape::Struct { members, .. } => Some(members),
            _ => None,
        }
    }
}

pub fn defined_twice(second: &Identifier, first: Span) -> Diagnostic {
    Diagnostic::mistake(format!("`{}` is defined twice", second.text))
        .label(second.span, "here again")
        .label(first, "first here")
}
