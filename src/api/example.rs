//! The programs and libraries that come with Prex.

use std::path::{Path, PathBuf};

use super::syntax::{OutlineKind, outline};
use crate::base::limits::Limits;
use crate::front::load::{Bundled, without_dots};
use crate::front::syntax::ast::{ItemKind, UseTarget};
use crate::front::syntax::parse_file;

/// A bundled program or library.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Example {
    /// Its path among the others, without its extension, such as `stark/fri`.
    pub name: &'static str,
    /// Its source.
    pub text: &'static str,
    path: &'static str,
}

impl Example {
    /// All of them, sorted by path.
    pub fn all() -> Vec<Self> {
        Bundled::all().iter().map(Self::of).collect()
    }

    /// The one with this [`path`](Self::path), which may have `..` in it.
    pub fn at(path: impl AsRef<Path>) -> Option<Self> {
        Bundled::at(&without_dots(path.as_ref())).map(Self::of)
    }

    /// Its name as the path of a file.
    pub fn path(&self) -> PathBuf {
        self.path.into()
    }

    /// The first sentence of its opening comment, without the full stop.
    pub fn summary(&self) -> String {
        let comment = self
            .text
            .lines()
            .map_while(|line| line.strip_prefix("// ").or(line.strip_prefix("# ")))
            .collect::<Vec<_>>()
            .join(" ");
        let sentence = comment.split_once(". ").map_or(&*comment, |(first, _)| first);
        sentence.trim_end_matches('.').to_owned()
    }

    /// Whether it is a program rather than a library: it has a query or a check, or is pGCL.
    pub fn is_runnable(&self) -> bool {
        if crate::front::pgcl::is_pgcl(self.path) {
            return true;
        }
        let items = outline(self.text, &Limits::default()).unwrap_or_default();
        items.iter().any(|item| matches!(item.kind, OutlineKind::Query | OutlineKind::Check))
    }

    /// Those that it uses by their path. Unlike libraries, they must lie beside a copy.
    pub fn companions(&self) -> Vec<Self> {
        let items = parse_file(Default::default(), self.text, &Limits::default()).unwrap_or_default();
        let used = items.into_iter().filter_map(|item| match item.kind {
            ItemKind::Use { target: UseTarget::File(file), .. } => Self::at(self.path().with_file_name(file)),
            _ => None,
        });
        used.collect()
    }

    fn of(program: &'static Bundled) -> Self {
        Self {
            name: program.path.trim_end_matches(".prex").trim_end_matches(".pgcl"),
            text: &program.text,
            path: program.path,
        }
    }
}
