//! A checked program, and all that can be asked of it.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use num_bigint::BigUint;
use num_traits::Signed;

use super::session::Session;
use super::{Answer, Error, Estimate, Item, ItemKind, Options, Places, Source, Statistics, Witness};
use crate::base::collections::IndexSet;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;
use crate::engine::SimulateOptions;
use crate::front::compile::Loaded;

/// A Prex program that has passed its checks. Nothing in it is evaluated until it is asked for.
///
/// Its files are read, parsed and checked once, when it is loaded. A model stays on the thread that loaded it.
pub struct Model {
    pub(super) source: Source,
    pub(super) options: Options,
    pub(super) loaded: Loaded,
    session: Session,
    items: Vec<Item>,
}

/// A name that the main file sees.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Binding {
    /// The name of a value, a function or a constructor.
    pub name: String,
    /// Its type, as Prex writes it.
    pub type_name: String,
}

impl Model {
    /// Reads and checks a file, and the files that it uses.
    pub fn from_path(path: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        Self::from_source(&Source::read(path, options)?, options)
    }

    /// Checks a program given as text. It can `use` the bundled libraries, and no file.
    pub fn from_text(text: &str, options: &Options) -> Result<Self, Error> {
        Self::from_source(&Source::decode("<text>", text, options)?, options)
    }

    /// Checks a program, and reads the files that it uses.
    pub fn from_source(source: &Source, options: &Options) -> Result<Self, Error> {
        if options.limits.timeout.is_some() && options.host.now().is_none() {
            return Err(Error::mistake("a time limit needs a clock").hint("give the options a `Host` that has `now`"));
        }
        if let Some(width) = options.within.as_ref().filter(|width| !width.is_positive()) {
            return Err(super::width::not_a_width(&width.to_string()));
        }
        let (loaded, places) = load(source, options)?;
        let (program, items) = loaded.lower_items();
        let session = Session::new(program, places, options)?;
        let items = items.into_iter().map(|item| session.item(item)).collect();
        Ok(Self { source: source.clone(), options: options.clone(), loaded, session, items })
    }

    /// The main file's params, queries and checks, in its order.
    pub fn items(&self) -> &[Item] {
        &self.items
    }

    /// The names in scope in the main file, sorted.
    pub fn bindings(&self) -> Vec<Binding> {
        self.loaded.names_in_scope().into_iter().map(|(name, type_name)| Binding { name, type_name }).collect()
    }

    /// The size of the field, if there is one.
    pub fn field(&self) -> Option<&BigUint> {
        self.options.field.as_ref().or(self.session.program.field.as_ref().map(|field| &field.order))
    }

    /// The main file.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The names of the texts that it was loaded from, as [`Location::file`](crate::Location::file) has them. Bundled
    /// libraries are left out.
    pub fn files(&self) -> impl Iterator<Item = &str> {
        let own = self.places().sources.files().filter(|file| !file.bundled);
        own.map(|file| file.name.as_str()).collect::<IndexSet<_>>().into_iter()
    }

    /// What did not stop the loading but should be shown, such as that a file mixes two encodings.
    pub fn warnings(&self) -> &[String] {
        &self.places().sources.warnings
    }

    /// Evaluates an expression, which sees every name that the main file sees.
    ///
    /// It is short for [`question`](Self::question) and [`Question::answer`], so each call has the whole time limit.
    pub fn eval(&self, expression: &str) -> Result<Answer, Error> {
        self.question(expression)?.answer()
    }

    /// Checks an expression, which sees every name that the main file sees. Nothing else is read or checked again.
    pub fn question(&self, expression: &str) -> Result<Question, Error> {
        let (session, mut items) = self.session_for(&[expression.to_owned()])?;
        Ok(Question { session, item: items.remove(0) })
    }

    /// Evaluates the queries and checks in order, each when the iterator reaches it.
    ///
    /// They share the values that they have in common, and an error in one does not stop the others.
    pub fn run(&mut self) -> impl Iterator<Item = (Item, Result<Answer, Error>)> {
        let asked: Vec<_> = self.items.iter().filter(|item| item.kind != ItemKind::Param).cloned().collect();
        asked.into_iter().map(|item| {
            let answer = self.answer(&item);
            (item, answer)
        })
    }

    /// Evaluates one of the [`items`](Self::items). They share their values, and one time limit that runs from loading.
    pub fn answer(&mut self, item: &Item) -> Result<Answer, Error> {
        self.session.answer(item)
    }

    /// The work behind the answers to its items so far.
    pub fn statistics(&self) -> Statistics {
        self.session.statistics()
    }

    /// Estimates a probability or an expectation from random runs on the reference semantics.
    ///
    /// The expression is one query or 1 minus one, perhaps behind names and calls. Any query inside its program is
    /// evaluated exactly, whatever [`Options::within`] says.
    pub fn simulate(&self, expression: &str, how: &SimulateOptions) -> Result<Estimate, Error> {
        if how.runs == 0 {
            return Err(Error::mistake("an estimate needs at least one run"));
        }
        let exact = Options { within: None, ..self.options.clone() };
        let (mut session, items) = self.session_with(&[expression.to_owned()], &exact)?;
        session.simulate(&items[0], how)
    }

    /// The program in Prex, if the main file is pGCL. This is the text that runs.
    pub fn translation(&self) -> Option<String> {
        self.loaded.pgcl.as_ref().map(|program| crate::front::pgcl::translate::file(program).text)
    }

    pub(crate) fn places(&self) -> &Arc<Places> {
        &self.session.places
    }

    /// As [`eval`](Self::eval), for an expression in Prex whatever the language of the file.
    pub(super) fn eval_prex(&self, expression: &str) -> Result<Answer, Error> {
        let compile = |sources: &mut Sources| self.loaded.compile(sources, &[expression.to_owned()]);
        let (mut compiled, places) = with_places(self.places().sources.clone(), compile)?;
        let mut session = Session::new(compiled.program, places, &self.options)?;
        let item = session.expression(expression, compiled.expressions.remove(0));
        session.answer(&item)
    }

    /// A session of its own for some expressions, with an item for each.
    pub(super) fn session_for(&self, expressions: &[String]) -> Result<(Session, Vec<Item>), Error> {
        self.session_with(expressions, &self.options)
    }

    fn session_with(&self, expressions: &[String], options: &Options) -> Result<(Session, Vec<Item>), Error> {
        let (compiled, places) =
            with_places(self.places().sources.clone(), |sources| self.loaded.compile_written(sources, expressions))?;
        let session = Session::new(compiled.program, places, options)?;
        let entries = expressions.iter().zip(compiled.expressions);
        let items = entries.map(|(text, entry)| session.expression(text, entry)).collect();
        Ok((session, items))
    }
}

/// An expression that has passed its checks in a [`Model`]. It has values of its own, and the whole time limit.
pub struct Question {
    session: Session,
    item: Item,
}

impl Question {
    /// The expression as a query that is named by its text. This has its type.
    pub fn item(&self) -> &Item {
        &self.item
    }

    /// Evaluates it.
    pub fn answer(&mut self) -> Result<Answer, Error> {
        self.session.answer(&self.item)
    }

    /// For each query that it evaluates: a run for each assertion that can fail, and one for its event if that can hold.
    pub fn witnesses(&mut self) -> Result<Vec<Witness>, Error> {
        self.session.witnesses(&self.item)
    }

    /// The work that it has taken so far.
    pub fn statistics(&self) -> Statistics {
        self.session.statistics()
    }
}

/// Takes a source through the front end.
pub(super) fn load(source: &Source, options: &Options) -> Result<(Loaded, Arc<Places>), Error> {
    let request = source.request(options);
    let mut sources = Sources::default();
    sources.warnings.extend(source.warning.clone());
    with_places(sources, |sources| {
        Loaded::new(sources, &request).map_err(|mut problems| {
            // There will be no model to ask for them, and they may be the cause.
            problems[0].notes.extend(sources.warnings.iter().cloned());
            problems
        })
    })
}

/// Keeps the texts that `work` adds, for its result or its problems to point into.
pub(super) fn with_places<T>(
    mut sources: Sources,
    work: impl FnOnce(&mut Sources) -> Result<T, Vec<Diagnostic>>,
) -> Result<(T, Arc<Places>), Error> {
    let result = work(&mut sources);
    let places = Arc::new(Places::new(sources));
    match result {
        Ok(value) => Ok((value, places)),
        Err(problems) => Err(Error::new(problems, &places)),
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Model").field("name", &self.source.name).field("items", &self.items).finish_non_exhaustive()
    }
}

impl fmt::Debug for Question {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Question").field("item", &self.item).finish_non_exhaustive()
    }
}
