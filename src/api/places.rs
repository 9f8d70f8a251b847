//! Turns spans of bytes into the lines and columns that people read.

use std::fmt;
use std::sync::OnceLock;

use crate::base::source::{Sources, Span};
use crate::front::syntax::token::tokens;

/// A place in a source file. It displays as `file:line`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Location {
    /// The file's path, or a name in angle brackets for text that has none.
    pub file: String,
    /// Counted from 1.
    pub line: usize,
    /// Counted in characters, from 1.
    pub column: usize,
    /// The line on which it ends.
    pub end_line: usize,
    /// The column just past its end.
    pub end_column: usize,
    /// Whether the file is one of the [examples](crate::Example) inside Prex, whose path `file` then is.
    pub is_bundled: bool,
    pub(crate) span: Span,
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}", self.file, self.line)
    }
}

/// The sources of one model, with an index of each file's lines that is built when first needed.
#[derive(Default)]
pub struct Places {
    pub sources: Sources,
    line_starts: Vec<OnceLock<Vec<usize>>>,
}

impl Places {
    pub fn new(sources: Sources) -> Self {
        let line_starts = sources.files().map(|_| OnceLock::new()).collect();
        Self { sources, line_starts }
    }

    pub fn locate(&self, span: Span) -> Location {
        let span = self.sources.original(span);
        let file = self.sources.file(span.file);
        let starts = self.line_starts[span.file.0 as usize].get_or_init(|| {
            std::iter::once(0).chain(file.text.match_indices('\n').map(|(offset, _)| offset + 1)).collect()
        });
        let [(line, column), (end_line, end_column)] = [span.start, span.end].map(|offset| {
            let offset = file.text.floor_char_boundary(offset as usize);
            let line = starts.partition_point(|&start| start <= offset);
            (line, file.text[starts[line - 1]..offset].chars().count() + 1)
        });
        Location { file: file.name.clone(), line, column, end_line, end_column, is_bundled: file.bundled, span }
    }

    pub fn is_bundled(&self, span: Span) -> bool {
        self.sources.file(span.file).bundled
    }

    pub fn is_prelude(&self, span: Span) -> bool {
        self.is_bundled(span) && self.sources.file(span.file).name == "prelude.prex"
    }

    /// The text of `span` on one line, without its comments.
    pub fn quote(&self, span: Span) -> String {
        let (mut quote, mut end) = (String::new(), 0);
        for token in tokens(self.sources.text(span), 0) {
            quote.extend([if token.start > end { " " } else { "" }, token.text]);
            end = token.end();
        }
        quote
    }
}

impl fmt::Debug for Places {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Places").finish_non_exhaustive()
    }
}
