//! The programs inside the binary.

use std::path::Path;
use std::sync::LazyLock;

use include_dir::{Dir, include_dir};

use super::decode::with_line_feeds;

static PROGRAMS: Dir = include_dir!("$CARGO_MANIFEST_DIR/programs");

pub struct Bundled {
    /// Within `programs/`, such as `stark/fri.prex`.
    pub path: &'static str,
    pub text: String,
}

impl Bundled {
    /// The checkout that the binary was built from may have had any line endings.
    fn new(path: &'static str, text: &str) -> Self {
        Self { path, text: with_line_feeds(text) }
    }

    /// Sorted by path.
    pub fn all() -> &'static [Self] {
        static ALL: LazyLock<Vec<Bundled>> = LazyLock::new(Bundled::collect);
        &ALL
    }

    pub fn at(path: &Path) -> Option<&'static Self> {
        Self::all().iter().find(|program| Path::new(program.path) == path)
    }

    /// The program of which a decoded text is an unchanged copy.
    pub fn original_of(text: &str) -> Option<&'static Self> {
        Self::all().iter().find(|program| program.text == text)
    }

    pub fn is_pgcl(&self) -> bool {
        crate::front::pgcl::is_pgcl(self.path)
    }

    /// What follows `use`.
    pub fn library_name(&self) -> String {
        self.path.trim_end_matches(".prex").replace('/', ".")
    }

    fn collect() -> Vec<Self> {
        let (mut folders, mut all) = (vec![&PROGRAMS], Vec::new());
        while let Some(folder) = folders.pop() {
            folders.extend(folder.dirs());
            all.extend(folder.files().filter_map(|file| Some(Self::new(file.path().to_str()?, file.contents_utf8()?))));
        }
        all.retain(|program| program.path.ends_with(".prex") || program.is_pgcl());
        all.sort_unstable_by_key(|program| program.path);
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::limits::Limits;
    use crate::front::load::decode;

    #[test]
    fn a_copy_from_a_checkout_with_carriage_returns_is_unchanged() {
        let checked_out = "let a = 1\r\nlet b = 2\r\n";
        let copy = decode("copy", checked_out.as_bytes(), &Limits::default()).unwrap();
        assert_eq!(Bundled::new("original", checked_out).text, copy.text);
    }
}
