//! Source texts, and places in them.

use std::ops::Range;
use std::sync::Arc;

/// The position of a file in [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(pub u32);

impl FileId {
    pub fn span(self, start: usize, end: usize) -> Span {
        Span { file: self, start: start as u32, end: end as u32 }
    }
}

/// A range of bytes in one file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of a later one.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    pub fn contains(self, other: Span) -> bool {
        self.file == other.file && self.start <= other.start && other.end <= self.end
    }
}

/// One decoded text, whose lines end in `\n`.
#[derive(Clone, Debug)]
pub struct SourceFile {
    /// What messages call it: a path, or a name such as `<expression>`.
    pub name: String,
    pub text: String,
    /// Whether it comes from inside the binary, so that a message should rather point at the user's own call.
    pub bundled: bool,
}

/// A text that was written from another, which is the one that the user knows.
#[derive(Clone, Debug, Default)]
pub struct Translation {
    pub text: String,
    /// Pieces of the text, each with the piece of the original that it stands for. Each comes before those around it.
    pub origins: Origins,
}

type Origins = Vec<(Range<usize>, Span)>;

/// Every text that a program was read from. A clone shares them.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<Arc<SourceFile>>,
    /// Each translation, with its original.
    translations: Vec<(FileId, FileId, Arc<Origins>)>,
    /// What the user should know of how they were decoded.
    pub warnings: Vec<String>,
}

impl Sources {
    pub fn add(&mut self, file: SourceFile) -> FileId {
        self.files.push(Arc::new(file));
        FileId(self.files.len() as u32 - 1)
    }

    pub fn add_translation(&mut self, original: FileId, Translation { text, origins }: Translation) -> FileId {
        let file = self.add(SourceFile { name: self.file(original).name.clone(), text, bundled: false });
        self.translations.push((file, original, Arc::new(origins)));
        file
    }

    /// What the user wrote for this place, which is the place itself unless it lies in a translation.
    pub fn original(&self, span: Span) -> Span {
        let Some((_, original, origins)) = self.translations.iter().find(|(file, ..)| *file == span.file) else {
            return span;
        };
        let (start, end) = (span.start as usize, span.end as usize);
        let around = origins.iter().find(|(piece, _)| piece.start <= start && end <= piece.end);
        let at_start = || origins.iter().find(|(piece, _)| piece.contains(&start));
        around.or_else(at_start).map_or(original.span(0, 0), |(_, origin)| *origin)
    }

    /// In the order of their ids.
    pub fn files(&self) -> impl Iterator<Item = &SourceFile> {
        self.files.iter().map(Arc::as_ref)
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id.0 as usize]
    }

    /// What the user wrote there.
    pub fn text(&self, span: Span) -> &str {
        let span = self.original(span);
        &self.file(span.file).text[span.start as usize..span.end as usize]
    }
}
