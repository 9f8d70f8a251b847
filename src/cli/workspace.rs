//! What the REPL remembers: a file, the definitions typed since, and the settings.

use std::path::{Path, PathBuf};

use prex::syntax::{ITEM_WORDS, Outline, OutlineKind, is_expression, outline, tokens};
use prex::{Error, Limits, Source};

use super::setup::Setup;

/// One item as it was typed.
#[derive(Clone, Debug)]
pub struct Definition {
    /// A later definition with the same name replaces this one. A check has none.
    pub name: Option<String>,
    pub text: String,
}

impl Definition {
    fn words(&self) -> impl Iterator<Item = &str> {
        tokens(&self.text).map(|(_, word)| word)
    }

    fn is_type(&self) -> bool {
        self.words()
            .find(|word| !["private", "sealed"].contains(word))
            .is_some_and(|word| ["enum", "struct", "type"].contains(&word))
    }

    /// A type and a value may have one name.
    fn replaces(&self, other: &Self) -> bool {
        self.name.is_some() && self.name == other.name && self.is_type() == other.is_type()
    }
}

pub enum Input {
    Definitions(Vec<Definition>),
    Expression(String),
}

impl Input {
    /// Text that does not parse is passed on as what it most resembles, for the compiler to say what is wrong.
    pub fn classify(text: &str, limits: &Limits) -> Self {
        if let Some(items) = outline(text, limits) {
            let mut start = 0;
            let definitions = items.iter().map(|item| {
                // The text since the last item holds this one's comments.
                let since = std::mem::replace(&mut start, item.range.end);
                let text = text[since..start].trim_start().trim_start_matches(';').trim_start().to_owned();
                Definition { name: name(item, &text), text }
            });
            return Self::Definitions(definitions.collect());
        }
        let readings = [text.to_owned(), format!("{{ {text}\n}}")];
        if let Some(reading) = readings.into_iter().find(|reading| is_expression(reading, limits)) {
            return Self::Expression(reading);
        }
        match text.split_whitespace().next().is_some_and(|word| ITEM_WORDS.contains(&word) || word.starts_with("///")) {
            true => Self::Definitions(vec![Definition { name: None, text: text.to_owned() }]),
            false => Self::Expression(text.to_owned()),
        }
    }
}

/// The name of a `field` item. It has a space, so that no value can have it.
const THE_FIELD: &str = "the field";

fn name(item: &Outline, text: &str) -> Option<String> {
    match item.kind {
        OutlineKind::Field => Some(THE_FIELD.to_owned()),
        OutlineKind::Use => Some(text.to_owned()),
        _ => item.name.clone(),
    }
}

#[derive(Clone)]
pub struct Workspace {
    pub setup: Setup,
    /// The file that `:reload` reads, which may not have loaded yet.
    pub path: Option<PathBuf>,
    pub file: Option<Source>,
    pub typed: Vec<Definition>,
}

impl Workspace {
    pub fn new(setup: Setup, path: Option<PathBuf>) -> Self {
        Self { setup, path, file: None, typed: Vec::new() }
    }

    pub fn load(&mut self, path: PathBuf) -> Result<(), Error> {
        self.file = Some(Source::read(&path, &self.setup.plain_options())?);
        self.path = Some(path);
        Ok(())
    }

    pub fn define(&mut self, definition: Definition) {
        if let Some(name) = &definition.name {
            self.typed.retain(|old| !definition.replaces(old));
            self.setup.params.retain(|(param, _)| param != name);
            self.setup.field.take_if(|_| name == THE_FIELD);
        }
        self.typed.push(definition);
    }

    /// Whether this is a value that may need itself, as `let n = n + 1` does, which cannot mean the `n` that it replaces.
    pub fn may_be_circular(&self, value: &Definition) -> bool {
        if !matches!(value.words().next(), Some("let" | "param" | "query")) {
            return false;
        }
        let Input::Definitions(mut others) = Input::classify(&self.text(), &self.setup.limits()) else {
            return false;
        };
        let mut reached = vec![value.clone()];
        while let Some(user) = reached.pop() {
            // The first time that its own name comes up is where it is defined.
            let used: Vec<_> = user.words().skip_while(|word| Some(*word) != user.name.as_deref()).skip(1).collect();
            let is_used = |other: &Definition| other.name.as_deref().is_some_and(|name| used.contains(&name));
            if is_used(value) {
                return true;
            }
            reached.extend(others.extract_if(.., |other| is_used(other)));
        }
        false
    }

    /// Says whether there was such a definition.
    pub fn forget(&mut self, name: &str) -> bool {
        let is_defined = self.typed.iter().any(|definition| definition.name.as_deref() == Some(name));
        let name = if name == "field" && !is_defined { THE_FIELD } else { name };
        let before = self.typed.len();
        self.typed.retain(|definition| definition.name.as_deref() != Some(name));
        self.typed.len() < before
    }

    /// The file and the typed definitions as one program, so that these see its private names and it sees them.
    pub fn source(&self) -> Result<Source, Error> {
        let (name, folder) = match &self.file {
            Some(file) if self.typed.is_empty() => return Ok(file.clone()),
            Some(file) if file.is_pgcl() => {
                return Err(Error::mistake("definitions are Prex, and cannot be added to a pGCL file")
                    .hint("`prex translate` prints the file in Prex"));
            }
            Some(file) => (format!("{}+repl", file.name()), file.folder()),
            None => ("<repl>".to_owned(), None),
        };
        Ok(Source::decode(&name, self.text(), &self.setup.plain_options())?.in_folder(folder.unwrap_or(Path::new(""))))
    }

    pub fn text(&self) -> String {
        let mut text = match &self.file {
            Some(file) if self.typed.is_empty() => file.text().to_owned(),
            Some(file) => self.without_replaced(file.text()) + "\n",
            None => String::new(),
        };
        text.extend(self.typed.iter().map(|definition| format!("{}\n", definition.text)));
        text
    }

    /// Empties the file's items that were defined anew. The others keep their line numbers.
    fn without_replaced(&self, text: &str) -> String {
        let (mut kept, mut start) = (String::new(), 0);
        for item in outline(text, &self.setup.limits()).unwrap_or_default() {
            let (since, end) = (start, item.range.end);
            start = tokens(&text[end..])
                .next()
                .filter(|(_, next)| *next == ";")
                .map_or(end, |(offset, _)| end + offset + 1);
            let own = &text[item.range.clone()];
            let old = Definition { name: name(&item, own), text: own.to_owned() };
            let is_replaced = self.typed.iter().any(|definition| definition.replaces(&old));
            kept.extend(text[since..start].chars().filter(|character| !is_replaced || *character == '\n'));
        }
        kept + &text[start..]
    }
}
