//! The text of a main file.

use std::path::{Path, PathBuf};

use super::{Error, Options};
use crate::front::compile::Request;
use crate::front::load::{self, Decoded};

/// The decoded text of a main file, with its name and the folder in which `use` looks.
#[derive(Clone, Debug)]
pub struct Source {
    pub(super) name: String,
    pub(super) text: String,
    pub(super) folder: Option<PathBuf>,
    pub(super) warning: Option<String>,
}

impl Source {
    /// Reads a file from the options' [host](crate::Host).
    pub fn read(path: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        let path = path.as_ref();
        let Decoded { text, warning } = load::read_file(&*options.host, path, &options.limits)?;
        Ok(Self { name: path.display().to_string(), text, folder: path.parent().map(Path::to_owned), warning })
    }

    /// Decodes the contents of a file, which messages will call `name`. It lies in no folder, and so can `use` only the
    /// bundled libraries.
    pub fn decode(name: &str, contents: impl AsRef<[u8]>, options: &Options) -> Result<Self, Error> {
        let Decoded { text, warning } = load::decode(name, contents.as_ref(), &options.limits)?;
        Ok(Self { name: name.to_owned(), text, folder: None, warning })
    }

    /// Lets it `use` files as if it lay in this folder. The empty path is the working folder.
    #[must_use]
    pub fn in_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..self }
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its text, in which every line ends in `\n`.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether it is pGCL rather than Prex. Its name tells, by ending in `.pgcl`.
    pub fn is_pgcl(&self) -> bool {
        crate::front::pgcl::is_pgcl(&self.name)
    }

    /// Where `use` looks for the user's own files.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    /// What the user should know of how it was decoded. [`Model::warnings`](crate::Model::warnings) has it too.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }

    pub(super) fn request<'a>(&'a self, options: &'a Options) -> Request<'a> {
        Request {
            name: &self.name,
            text: &self.text,
            folder: self.folder.as_deref(),
            settings: &options.params,
            limits: &options.limits,
            host: &*options.host,
        }
    }
}
