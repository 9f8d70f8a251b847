//! What an editor asks about a text that is still being written.
//!
//! The parser drops the items that it cannot read, and the checker goes on past mistakes, so the rest of the text still
//! has its meanings and types. They are filed under spans, so a look-up is a matter of finding the word at a place.

use super::{Location, Options, Places, Source};
use crate::base::source::{FileId, Sources, Span};
use crate::front::compile::check_leniently;
use crate::front::load::ModuleId;
use crate::front::names::{Body, Definition, Meaning, Namespace};
use crate::front::pgcl;
use crate::front::syntax::ast::{Member, Path, TypeShape};
use crate::front::syntax::normalise_name;
use crate::front::syntax::token::{ITEM_WORDS, KEYWORDS, Token, tokens};
use crate::front::types::{Checked, Head, NAMED_HEADS};

/// The names of a text and their meanings, whatever mistakes it has. [`Model::from_source`](crate::Model::from_source)
/// reports those.
///
/// Lines and columns are counted as in a [`Location`].
pub struct Analysis {
    source: Source,
    options: Options,
    checked: Checked,
    places: Places,
}

/// What a name stands for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Symbol {
    /// The name, without a qualifier.
    pub name: String,
    /// What sort of thing it is.
    pub kind: SymbolKind,
    /// Its type or its declaration, as Prex source. It is empty if there is none to tell.
    pub signature: String,
    /// Its `///` comment, which may be empty.
    pub doc: String,
    /// Where it is defined, unless it is a part of the language or its place is not known.
    pub definition: Option<Location>,
}

/// What sort of [`Symbol`] something is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SymbolKind {
    /// A name that a pattern binds.
    Variable,
    /// A `let`, `param` or `query` item.
    Value,
    /// An `fn` item.
    Function,
    /// A constructor of an enum.
    Constructor,
    /// A member of a struct.
    Member,
    /// A type.
    Type,
    /// A file that is used.
    Module,
    /// A word of the language.
    Keyword,
}

impl Analysis {
    /// Reads the files that the source uses, and checks as much as it can. Nothing is evaluated.
    pub fn new(source: &Source, options: &Options) -> Self {
        let mut sources = Sources::default();
        let checked = check_leniently(&mut sources, &source.request(options));
        Self { source: source.clone(), options: options.clone(), checked, places: Places::new(sources) }
    }

    /// The meaning of the name at this place, or just before it.
    pub fn symbol(&self, line: usize, column: usize) -> Option<Symbol> {
        if self.source.is_pgcl() {
            let offset = self.offset(line, column);
            let word = pgcl::words(&self.source.text)
                .find(|word| word.is_word() && word.start <= offset && offset <= word.end())?;
            return self.declarations().find(|declared| declared.name == word.text);
        }
        let (names, offset) = (&self.checked.names, self.offset(line, column));
        let at = self.file().span(offset, offset);
        if let Some(import) = names.modules[names.main()].imports.iter().find(|import| import.span.contains(at)) {
            return Some(self.module(&import.qualifier, import.module));
        }
        let before: Vec<_> = tokens(&self.source.text, 0).take_while(|token| token.start <= offset).collect();
        let position = before.iter().rposition(|token| token.is_word() && offset <= token.end())?;
        let (qualifier, word) = (qualifier(&before[..position]), before[position]);
        let span = self.file().span(qualifier.unwrap_or(word).start, word.end());
        if let Some(meaning) = self.checked.meaning(span) {
            return Some(self.describe(meaning));
        }
        if let Some(member) = self.checked.member(span) {
            return Some(self.member(member));
        }
        if self.checked.type_of(span).is_some() {
            return Some(self.describe(Meaning::Local(span)));
        }
        // What is left is a name where it is defined, a type, or a word in an item that does not parse.
        let path = Path { qualifier: qualifier.map(|word| normalise_name(word.text)), name: normalise_name(word.text) };
        let mut meanings =
            [Namespace::Types, Namespace::Values].into_iter().filter_map(|space| self.find(space, &path));
        let is_member = position > 0 && before[position - 1].text == ".";
        meanings.next().filter(|_| !is_member).map(|meaning| self.describe(meaning))
    }

    /// The names that could be written at this place, nearest first. What is typed of the name there does not matter.
    pub fn completions(&self, line: usize, column: usize) -> Vec<Symbol> {
        if self.source.is_pgcl() {
            return self.declarations().chain(pgcl::WORDS.iter().map(|word| bare(word, SymbolKind::Keyword))).collect();
        }
        let (text, offset) = (&self.source.text, self.offset(line, column));
        let mut before: Vec<_> = tokens(text, 0).take_while(|token| token.start < offset).collect();
        let last_end = before.last().map_or(0, |token| token.end());
        let in_comment = text[last_end.min(offset)..offset].rsplit('\n').next().is_some_and(|gap| gap.contains("//"));
        if in_comment || before.last().is_some_and(|token| token.is_string() && offset <= token.end()) {
            return Vec::new();
        }
        let typed = before.pop_if(|token| token.is_word() && offset <= token.end());
        let mut found = match (before.last(), qualifier(&before)) {
            (Some(dot), _) if dot.text == "." => self.members_after(*dot, typed.is_some()),
            (_, Some(qualifier)) => self.globals(Some(qualifier.text)),
            _ => {
                let words = KEYWORDS.iter().chain(&ITEM_WORDS).map(|word| bare(word, SymbolKind::Keyword));
                let types = NAMED_HEADS.iter().map(|(name, ..)| bare(name, SymbolKind::Type));
                self.variables(&before).into_iter().chain(self.globals(None)).chain(types).chain(words).collect()
            }
        };
        let mut seen = crate::base::collections::HashSet::default();
        found.retain(|symbol| seen.insert(symbol.name.clone()));
        found
    }

    /// What a pGCL file declares. This goes by its words alone, so that it works while the file has mistakes.
    fn declarations(&self) -> impl Iterator<Item = Symbol> {
        let words = || pgcl::words(&self.source.text);
        let pairs = words()
            .zip(words().skip(1))
            .filter(|(sort, name)| pgcl::DECLARING_WORDS.contains(&sort.text) && name.is_word());
        pairs.map(|(sort, name)| Symbol {
            signature: format!("{} {}", sort.text, name.text),
            definition: Some(self.places.locate(self.file().span(name.start, name.end()))),
            ..bare(name.text, SymbolKind::Variable)
        })
    }

    fn file(&self) -> FileId {
        self.checked.names.modules[self.checked.names.main()].file
    }

    /// A place past the end of its line, or of the text, is that end.
    fn offset(&self, line: usize, column: usize) -> usize {
        let text = &self.source.text;
        let start: usize = text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
        let before = text[start..].chars().take_while(|character| *character != '\n').take(column.saturating_sub(1));
        start + before.map(char::len_utf8).sum::<usize>()
    }

    fn find(&self, namespace: Namespace, path: &Path) -> Option<Meaning> {
        self.checked.names.find(self.checked.names.main(), namespace, path).ok()
    }

    fn globals(&self, qualifier: Option<&str>) -> Vec<Symbol> {
        let (names, mut found) = (&self.checked.names, Vec::new());
        for namespace in [Namespace::Values, Namespace::Types] {
            let mut visible = names.visible(names.main(), namespace, qualifier);
            // A qualifier may be an enum.
            visible.extend(qualifier.iter().flat_map(|_| &names.constructors).map(|constructor| &*constructor.name));
            let paths = visible.iter().map(|name| Path { qualifier: qualifier.map(Into::into), name: (*name).into() });
            found.extend(paths.filter_map(|path| self.find(namespace, &path)).map(|meaning| self.describe(meaning)));
        }
        found.sort_by_cached_key(|symbol| {
            (symbol.definition.as_ref().map(|place| place.is_bundled), symbol.name.clone())
        });
        found
    }

    /// The variables so far in the item that these tokens end in, latest first.
    fn variables(&self, before: &[Token]) -> Vec<Symbol> {
        let starts_item =
            |token: &Token| ITEM_WORDS.contains(&token.text) && self.source.text[..token.start].ends_with('\n');
        let item = &before[before.iter().rposition(starts_item).unwrap_or(0)..];
        let span = |token: &Token| self.file().span(token.start, token.end());
        let is_parsed = item.first().is_some_and(|first| {
            self.checked.names.definitions.iter().any(|definition| definition.span.contains(span(first)))
        });
        let words = item.iter().skip(1).rev().filter(|token| token.is_word() && !token.is_keyword());
        let variable = |word: &Token| match (self.checked.type_of(span(word)), self.checked.meaning(span(word))) {
            (_, Some(meaning @ Meaning::Local(_))) => Some(self.describe(meaning)),
            (Some(_), None) => Some(self.describe(Meaning::Local(span(word)))),
            // In an item that does not parse, any word that means nothing else may be a variable.
            _ if is_parsed || self.find(Namespace::Values, &word.text.into()).is_some() => None,
            _ => word.text.starts_with(char::is_lowercase).then(|| bare(word.text, SymbolKind::Variable)),
        };
        words.filter_map(variable).collect()
    }

    /// The members of the value before a dot, or those of all structs if its type is not known.
    fn members_after(&self, dot: Token, has_name: bool) -> Vec<Symbol> {
        if !has_name {
            // The item parses only once the dot has a name after it.
            let mut whole = self.source.clone();
            whole.text.insert_str(dot.end(), "unknown ");
            return Self::new(&whole, &self.options).members_after(dot, true);
        }
        let names = &self.checked.names;
        let ending_here = |span: &Span| span.file == self.file() && span.end as usize == dot.start;
        let value =
            self.checked.typed_places().filter(|(span, _)| ending_here(span)).max_by_key(|(span, _)| span.start);
        let owners = match value.and_then(|(_, id)| self.checked.shape(id)) {
            Some((Head::Declared(id), _)) => &names.declarations[id..=id],
            Some(_) => &[],
            None => &names.declarations[..],
        };
        let mut found = Vec::new();
        for owner in owners {
            let TypeShape::Struct { members, .. } = &owner.item.shape else { continue };
            let visible = members.iter().filter(|member| !member.private || owner.module == names.main());
            found.extend(visible.map(|member| self.member(member)));
        }
        found
    }

    fn describe(&self, meaning: Meaning) -> Symbol {
        let (names, sources) = (&self.checked.names, &self.places.sources);
        let typed = |name: &str| match self.checked.type_of_meaning(meaning) {
            Some(id) => format!("{name}: {}", self.checked.type_text(id)),
            None => String::new(),
        };
        let (kind, name, signature, doc) = match meaning {
            Meaning::Local(span) => (SymbolKind::Variable, span, typed(sources.text(span)), ""),
            Meaning::Definition(id) => {
                let definition = &names.definitions[id];
                let is_function = matches!(definition.body, Body::Function(_));
                let kind = if is_function { SymbolKind::Function } else { SymbolKind::Value };
                let signature = self.written_signature(definition).unwrap_or_else(|| typed(&definition.name.text));
                (kind, definition.name.span, signature, &*definition.doc)
            }
            Meaning::Constructor(id) => {
                let owner = names.constructors[id].owner;
                let declaration = &names.declarations[owner];
                let TypeShape::Enum(variants) = &declaration.item.shape else {
                    return self.describe(Meaning::Type(owner));
                };
                let name = &variants[id - declaration.constructors.start].name;
                (SymbolKind::Constructor, name.span, typed(&name.text), &*declaration.doc)
            }
            Meaning::Type(id) => {
                let declaration = &names.declarations[id];
                let text = sources.text(declaration.span).to_owned();
                (SymbolKind::Type, declaration.item.name.span, text, &*declaration.doc)
            }
        };
        let definition = Some(self.places.locate(name));
        Symbol { signature, doc: doc.to_owned(), definition, ..bare(sources.text(name), kind) }
    }

    /// The head of a function that has all its types written, which also tells the names of its parameters.
    fn written_signature(&self, definition: &Definition) -> Option<String> {
        let Body::Function(function) = &definition.body else { return None };
        let is_whole = function.parameters.iter().all(|parameter| parameter.annotation.is_some());
        let result = function.result.as_ref().filter(|_| is_whole)?;
        Some(format!("fn {}", self.places.sources.text(definition.name.span.to(result.span))))
    }

    fn member(&self, member: &Member) -> Symbol {
        let signature = self.places.quote(member.name.span.to(member.annotation.span));
        let definition = Some(self.places.locate(member.name.span));
        Symbol { signature, definition, ..bare(&member.name.text, SymbolKind::Member) }
    }

    fn module(&self, name: &str, module: ModuleId) -> Symbol {
        let file = self.checked.names.modules[module].file;
        let opening = self.places.sources.file(file).text.lines().map_while(|line| line.strip_prefix("//"));
        let doc = opening.map(|line| line.strip_prefix(' ').unwrap_or(line)).collect::<Vec<_>>().join("\n");
        Symbol { doc, definition: Some(self.places.locate(file.span(0, 0))), ..bare(name, SymbolKind::Module) }
    }
}

fn bare(name: &str, kind: SymbolKind) -> Symbol {
    Symbol { name: name.to_owned(), kind, signature: String::new(), doc: String::new(), definition: None }
}

/// The word before a `::` that these tokens end in.
fn qualifier<'a>(before: &[Token<'a>]) -> Option<Token<'a>> {
    match before {
        [.., word, colons] if colons.text == "::" && word.is_word() => Some(*word),
        _ => None,
    }
}

impl std::fmt::Debug for Analysis {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Analysis").field("name", &self.source.name).finish_non_exhaustive()
    }
}
