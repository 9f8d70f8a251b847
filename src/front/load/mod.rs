//! Finds, reads and parses the files of a program.

mod bundle;
mod decode;

use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};

pub use bundle::Bundled;
pub use decode::{Decoded, decode, read_file};

use crate::base::collections::HashMap;
use crate::base::diagnostic::Diagnostic;
use crate::base::host::Host;
use crate::base::limits::Limits;
use crate::base::source::{FileId, SourceFile, Sources, Span};
use crate::base::spelling::closest;
use crate::base::stack::deep;
use crate::front::syntax::ast::{Item, ItemKind, Name, UseTarget};
use crate::front::syntax::parse_items;

/// A position in the list of modules, in which each comes after those it uses: the prelude first, the main file last.
pub type ModuleId = usize;
pub const PRELUDE: ModuleId = 0;

#[derive(Clone, Debug)]
pub struct Module {
    pub file: FileId,
    pub bundled: bool,
    /// What follows `use` to bring it in, as it was first written.
    pub written: String,
    pub imports: Vec<Import>,
    pub items: Vec<Item>,
}

#[derive(Clone, Debug)]
pub struct Import {
    pub module: ModuleId,
    /// The `use` item.
    pub span: Span,
    /// What stands before `::`.
    pub qualifier: Name,
    /// Whether its names can also be used without the qualifier.
    pub open: bool,
}

/// Loads the main file, the prelude and all that they use. `folder` is where the main file lies, if anywhere.
///
/// The modules lack the items and imports that have problems.
pub fn load(
    sources: &mut Sources,
    main: FileId,
    folder: Option<&Path>,
    limits: &Limits,
    host: &dyn Host,
) -> (Vec<Module>, Vec<Diagnostic>) {
    let own_path = folder.zip(Path::new(&sources.file(main).name).file_name()).map(|(folder, name)| folder.join(name));
    let (modules, known, chain, problems) = Default::default();
    let mut loader = Loader { sources, limits, host, folder, modules, known, chain, problems };
    loader.import(Origin::Bundled("prelude.prex".into()), "prelude", Span::default());
    let origin = own_path.map_or(Origin::Nowhere, Origin::Disk);
    loader.module(main, &origin, "");
    (loader.modules, loader.problems)
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Origin {
    Bundled(PathBuf),
    Disk(PathBuf),
    Nowhere,
}

impl Origin {
    /// The same for all paths to one file.
    fn identity(&self, host: &dyn Host) -> Self {
        match self {
            Self::Disk(path) => Self::Disk(host.canonical(path).unwrap_or_else(|| without_dots(path))),
            other => other.clone(),
        }
    }
}

#[derive(Clone, Copy)]
enum Progress {
    /// Its position in the chain of imports under way.
    Loading(usize),
    Loaded(ModuleId),
}

struct Loader<'a> {
    sources: &'a mut Sources,
    limits: &'a Limits,
    host: &'a dyn Host,
    /// Where the main file lies.
    folder: Option<&'a Path>,
    modules: Vec<Module>,
    known: HashMap<Origin, Progress>,
    chain: Vec<FileId>,
    problems: Vec<Diagnostic>,
}

impl Loader<'_> {
    fn module(&mut self, file: FileId, origin: &Origin, written: &str) -> ModuleId {
        self.known.insert(origin.identity(self.host), Progress::Loading(self.chain.len()));
        self.chain.push(file);
        let mut items = Vec::new();
        if let Err(problems) = parse_items(file, &self.sources.file(file).text, self.limits, &mut items) {
            self.problems.extend(problems);
        }
        let mut imports = Vec::new();
        for item in &items {
            let ItemKind::Use { target, alias } = &item.kind else { continue };
            let (path, written) = match target {
                UseTarget::Module(parts) => (PathBuf::from(parts.join("/") + ".prex"), parts.join(".")),
                UseTarget::File(path) => (PathBuf::from(path), format!("{path:?}")),
            };
            let found = match locate(self.host, origin, &path, matches!(target, UseTarget::Module(_))) {
                Some(found) => {
                    deep(|| self.import(self.own_copy(&found, origin).unwrap_or(found), &written, item.span))
                }
                None => self.report(not_found(self.host, origin, &path, &written).at(item.span)),
            };
            let stem = || path.file_stem().unwrap_or_default().to_string_lossy().into();
            let qualifier = alias.as_ref().map_or_else(stem, |alias| alias.text.clone());
            imports.extend(found.map(|module| Import { module, span: item.span, qualifier, open: alias.is_none() }));
        }
        self.chain.pop();
        self.known.insert(origin.identity(self.host), Progress::Loaded(self.modules.len()));
        let bundled = matches!(origin, Origin::Bundled(_));
        self.modules.push(Module { file, bundled, written: written.into(), imports, items });
        self.modules.len() - 1
    }

    /// The user's copy of a bundled file such as `stark/fri.prex`. It stands in for that file everywhere, so that an edit
    /// to it counts. The copied folder is the main file's own, or lies in it.
    fn own_copy(&self, found: &Origin, user: &Origin) -> Option<Origin> {
        let (Origin::Bundled(path), Some(folder)) = (found, self.folder) else { return None };
        let (library, file) = (path.parent()?.file_name()?, path.file_name()?);
        let is_inside =
            self.host.canonical(&Path::new(".").join(folder)).as_deref().unwrap_or(folder).ends_with(library);
        let is_folder =
            |copy: &Path| self.host.read(copy, 0).is_err_and(|error| error.kind() == ErrorKind::IsADirectory);
        let copies = [folder.join(path)].into_iter().chain(is_inside.then(|| folder.join(file)));
        let files = copies.filter(|copy| self.host.exists(copy) && !is_folder(copy));
        files.map(Origin::Disk).find(|copy| copy.identity(self.host) != user.identity(self.host))
    }

    fn import(&mut self, origin: Origin, written: &str, span: Span) -> Option<ModuleId> {
        match self.known.get(&origin.identity(self.host)) {
            Some(Progress::Loaded(module)) => return Some(*module),
            Some(Progress::Loading(position)) => return self.report(self.circle(*position, span)),
            None => {}
        }
        let source = match &origin {
            Origin::Disk(path) => match read_file(self.host, path, self.limits) {
                Ok(Decoded { text, warning }) => {
                    self.sources.warnings.extend(warning);
                    // An unchanged copy of a library is that library, or each of its types would exist twice.
                    if let Some(original) = Bundled::original_of(&text) {
                        let module = self.import(Origin::Bundled(original.path.into()), written, span)?;
                        self.known.insert(origin.identity(self.host), Progress::Loaded(module));
                        return Some(module);
                    }
                    SourceFile { name: path.display().to_string(), text, bundled: false }
                }
                Err(problem) => return self.report(problem.at(span)),
            },
            Origin::Bundled(path) => {
                SourceFile { name: path.display().to_string(), text: Bundled::at(path)?.text.clone(), bundled: true }
            }
            Origin::Nowhere => return None,
        };
        let file = self.sources.add(source);
        Some(self.module(file, &origin, written))
    }

    fn report(&mut self, problem: Diagnostic) -> Option<ModuleId> {
        self.problems.push(problem);
        None
    }

    fn circle(&self, start: usize, span: Span) -> Diagnostic {
        let files = self.chain[start..].iter().chain([&self.chain[start]]);
        let names: Vec<_> = files.map(|file| format!("`{}`", self.sources.file(*file).name)).collect();
        Diagnostic::mistake("the imports are circular")
            .label(span, "this closes the circle")
            .note(format!("{} uses {}", names[0], names[1..].join(", which uses ")))
            .hint("move what the files share into a file of its own")
    }
}

/// Looks beside the using file, and then, for a `library`, among the bundled programs.
fn locate(host: &dyn Host, user: &Origin, path: &Path, library: bool) -> Option<Origin> {
    let in_binary = |path: PathBuf| Bundled::at(&path).map(|_| Origin::Bundled(path));
    let beside = match user {
        Origin::Disk(own) => Some(own.with_file_name(path)).filter(|path| host.exists(path)).map(Origin::Disk),
        Origin::Bundled(own) => in_binary(without_dots(&own.with_file_name(path))),
        Origin::Nowhere => None,
    };
    let bundled = library.then(|| in_binary(path.into())).flatten();
    match beside {
        // A file that is named after the library it uses does not mean itself.
        Some(beside) if bundled.is_none() || beside.identity(host) != user.identity(host) => Some(beside),
        _ => bundled,
    }
}

/// The path with no `.`, and `..` only at its start.
pub fn without_dots(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir if plain.file_name().is_some() => _ = plain.pop(),
            Component::CurDir => {}
            other => plain.push(other),
        }
    }
    plain
}

fn not_found(host: &dyn Host, user: &Origin, path: &Path, written: &str) -> Diagnostic {
    let mut problem = Diagnostic::mistake(format!("cannot find `{written}`"));
    let libraries: Vec<_> =
        Bundled::all().iter().filter(|program| !program.is_pgcl()).map(Bundled::library_name).collect();
    let mut similar_file = None;
    if let Origin::Disk(own) = user {
        let beside = own.with_file_name(path);
        problem = problem.note(format!("there is no file `{}`, and no bundled library of that name", beside.display()));
        similar_file = decode::similar_file(host, &beside);
    }
    let inside: Vec<_> = libraries.iter().filter(|name| name.starts_with(&format!("{written}."))).cloned().collect();
    let by_last_part = libraries.iter().find(|name| name.ends_with(&format!(".{written}"))).map(String::as_str);
    let library = by_last_part.or_else(|| closest(written, libraries.iter().map(String::as_str)));
    match (written.strip_suffix(".prex"), similar_file, library) {
        (Some(stem), ..) => problem.hint(format!("leave out the extension: `use {stem}`")),
        (_, Some(file), _) => problem.hint(format!("did you mean the file `{file}`?")),
        _ if !inside.is_empty() => {
            problem.hint(format!("`{written}` is a folder; name a file in it, such as `{}`", inside[0]))
        }
        (.., Some(library)) => problem.hint(format!("did you mean `use {library}`?")),
        _ => problem,
    }
}
