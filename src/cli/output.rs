//! Output files, which are written whole or not at all, and never over a source.

use std::ffi::OsString;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use prex::{Error, Model};
use tempfile::NamedTempFile;

use super::console::{Console, plain};
use super::setup::STANDARD_INPUT;

/// Where a command's one document goes.
#[derive(Clone, Debug, PartialEq)]
pub enum Output {
    Standard,
    File(PathBuf),
    /// A file that is open already, such as `/dev/fd/3`. Whoever opened it has chosen what it keeps.
    Descriptor(PathBuf),
}

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

impl Output {
    /// Refuses a bad path now, before the work that it would waste. `-` is standard output.
    pub fn new(path: Option<&Path>, model: &Model) -> Result<Self, Error> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else { return Ok(Self::Standard) };
        let refuse = |reason| Err(cannot_write(path, reason).hint("choose another path for the output"));
        let Some(target) = follow_links(path) else { return refuse("its links go round in a circle") };
        let file = fs::canonicalize(&target).unwrap_or_default();
        let mut sources = model.files().map(|name| if name == STANDARD_INPUT { "/dev/stdin" } else { name });
        if file.is_file() && sources.any(|name| fs::canonicalize(name).is_ok_and(|source| source == file)) {
            return refuse("the program is read from it");
        }
        if is_descriptor(&target) {
            return Ok(if target.ends_with("1") { Self::Standard } else { Self::Descriptor(target) });
        }
        if [path, &target].iter().any(|path| ["prex", "pgcl"].contains(&&*extension(path))) {
            return refuse("that is a name for a program");
        }
        if ["pdf", "png", "jpg", "jpeg", "xlsx", "docx"].contains(&&*extension(path)) {
            return refuse("Prex writes no such format; see `--help` for those that it does");
        }
        if target.is_dir() {
            return refuse("it is a folder");
        }
        if !folder_of(&target).is_dir() {
            return refuse("its folder does not exist");
        }
        Ok(Self::File(target))
    }

    pub fn write(&self, text: &str, console: &Console) -> Result<(), Error> {
        match self {
            Self::Standard => console.print(text),
            Self::File(path) => replace(path, &plain(text)).map_err(|error| cannot_write(path, error))?,
            Self::Descriptor(path) => append(path, &plain(text)).map_err(|error| cannot_write(path, error))?,
        }
        Ok(())
    }

    /// Writes what is left of unfinished work. An earlier file may be complete, so the text goes beside it.
    pub fn write_partial(&self, text: &str, console: &Console) -> Result<(), Error> {
        let earlier = match self {
            Self::File(path) if fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() > 0) => path,
            _ => return self.write(text, console),
        };
        let names = (1..).map(|number| {
            let mut ending =
                OsString::from(if number == 1 { "partial".to_owned() } else { format!("partial-{number}") });
            if let Some(extension) = earlier.extension() {
                ending.extend([".".as_ref(), extension]);
            }
            earlier.with_extension(ending)
        });
        let beside = { names }.find(|name| fs::symlink_metadata(name).is_err()).expect("there is no end of names");
        create(&beside, &plain(text))?;
        let (earlier, beside) = (earlier.display(), beside.display());
        console.warn(&format!("`{earlier}` is kept as it was, and the incomplete results are in `{beside}`"));
        Ok(())
    }
}

/// The place that a path leads to, whether or not there is a file yet. It stops at a descriptor.
fn follow_links(path: &Path) -> Option<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        // A path that ends in a slash names a folder, which its last part alone would not say.
        if let (Ok(folder), Some(name)) = (fs::canonicalize(folder_of(&path)), path.file_name())
            && !path.to_string_lossy().ends_with(std::path::is_separator)
        {
            path = folder.join(name);
        }
        match fs::read_link(&path) {
            Ok(next) if !is_descriptor(&path) => path = folder_of(&path).join(next),
            _ => return Some(path),
        }
    }
    None
}

fn is_descriptor(path: &Path) -> bool {
    fs::canonicalize("/dev/fd").is_ok_and(|descriptors| path.parent() == Some(&descriptors))
}

fn append(path: &Path, text: &str) -> io::Result<()> {
    fs::OpenOptions::new().append(true).open(path)?.write_all(text.as_bytes())
}

/// In lower case, and empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Writes a file that must not exist yet, and any folders that it needs.
pub fn create(path: &Path, text: &str) -> Result<(), Error> {
    let created = fs::create_dir_all(folder_of(path)).and_then(|()| Ok(stage(path, text)?.persist_noclobber(path)?));
    created.map(drop).map_err(|error| cannot_write(path, error))
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    // A device or a pipe must be written to. A rename would put a plain file in its place.
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return fs::write(path, text);
    }
    let staged = stage(path, text)?;
    if let Some(existing) = existing {
        if existing.permissions().readonly() {
            return Err(io::Error::other("it is read-only"));
        }
        staged.as_file().set_permissions(existing.permissions())?;
    }
    staged.persist(path)?;
    Ok(())
}

/// Puts the text in a new file beside `path`, which is removed unless it gets renamed.
fn stage(path: &Path, text: &str) -> io::Result<NamedTempFile> {
    let mut staged =
        tempfile::Builder::new().prefix(".prex-").make_in(folder_of(path), |name| fs::File::create_new(name))?;
    staged.write_all(text.as_bytes())?;
    staged.as_file().sync_all()?;
    Ok(staged)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn cannot_write(path: &Path, reason: impl std::fmt::Display) -> Error {
    Error::mistake(format!("cannot write `{}`: {reason}", path.display()))
}
