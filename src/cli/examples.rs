//! `prex examples`: the programs inside the binary.

use std::path::{Path, PathBuf};

use clap::Args;

use super::console::Console;
use super::output::{cannot_write, create};
use super::suggest::{shell_line, unknown};
use crate::api::Error;
use crate::diagnostic::Diagnostic;
use crate::load;
use crate::printable::{printable, shorten};
use crate::report::layout::Part;
use crate::report::style::{STRONG, paint};
use crate::report::table::{Cell, Table};
use crate::report::text;

#[derive(Args, Debug)]
#[command(after_help = "Examples:
  prex examples
  prex examples square_sequence
  prex examples tutorial --to course
  prex examples stark/verifier --print")]
pub struct Examples {
    /// A program or a folder of them to copy out. Without it, all are listed
    name: Option<String>,
    /// The folder to copy into
    #[arg(long, value_name = "FOLDER", requires = "name")]
    to: Option<PathBuf>,
    /// Print the source, and write no file
    #[arg(long, requires = "name", conflicts_with = "to")]
    print: bool,
}

struct Example {
    /// Its path among the bundled programs, without `.prex`.
    name: &'static str,
    text: &'static str,
}

impl Example {
    fn all() -> Vec<Self> {
        load::bundled().into_iter().map(|(path, text)| Self { name: path.trim_end_matches(".prex"), text }).collect()
    }

    fn stem(&self) -> &str {
        self.name.rsplit_once('/').map_or(self.name, |(_, stem)| stem)
    }

    fn is_runnable(&self) -> bool {
        self.text.lines().any(|line| line.starts_with("query ") || line.starts_with("check "))
    }

    /// The first sentence of its opening comment.
    fn summary(&self) -> String {
        let comment = self.text.lines().map_while(|line| line.strip_prefix("// ")).collect::<Vec<_>>().join(" ");
        let sentence = comment.split_once(". ").map_or(&*comment, |(first, _)| first);
        shorten(sentence.trim_end_matches('.'), 84)
    }
}

impl Examples {
    pub fn execute(self, console: &Console) -> Result<(), Error> {
        let all = Example::all();
        let Some(name) = &self.name else {
            console.print(&listing(&all));
            return Ok(());
        };
        let chosen = choose(&all, name.trim_end_matches(".prex").trim_end_matches('/'))?;
        if self.print {
            chosen.iter().for_each(|(example, _)| console.print(example.text));
            return Ok(());
        }
        let folder = self.to.as_deref().unwrap_or(Path::new(""));
        let copies: Vec<_> =
            chosen.iter().map(|(example, name)| (example, folder.join(format!("{name}.prex")))).collect();
        let is_copied =
            |example: &Example, path: &Path| std::fs::read(path).is_ok_and(|old| old == example.text.as_bytes());
        if let Some((_, path)) = copies.iter().find(|(example, path)| path.exists() && !is_copied(example, path)) {
            return Err(cannot_write(path, "it exists already").hint("`--to FOLDER` copies elsewhere").into());
        }
        for (example, path) in &copies {
            if !path.exists() {
                create(path, example.text)?;
            }
            console.print(&format!("{}\n", printable(&path.to_string_lossy())));
        }
        if let Some((_, path)) = copies.iter().find(|(example, _)| example.is_runnable()) {
            let words = ["prex", "run", &path.to_string_lossy()].map(str::to_owned);
            console.remark(&format!("Try: {}\n", printable(&shell_line(words.into_iter()))));
        }
        Ok(())
    }
}

/// The examples that `name` stands for, each with the name of its copy.
fn choose<'a>(all: &'a [Example], name: &str) -> Result<Vec<(&'a Example, &'a str)>, Diagnostic> {
    let inside = all.iter().filter(|example| example.name.strip_prefix(name).is_some_and(|rest| rest.starts_with('/')));
    let inside: Vec<_> = inside.map(|example| (example, example.name)).collect();
    if !inside.is_empty() {
        return Ok(inside);
    }
    let path = name.replace('.', "/");
    let named: Vec<_> = match all.iter().find(|example| example.name == path) {
        Some(example) => vec![example],
        None => all.iter().filter(|example| example.stem() == name).collect(),
    };
    match named[..] {
        [example] => Ok(vec![(example, example.stem())]),
        [] => {
            let names = all.iter().flat_map(|example| [example.name, example.stem()]);
            Err(unknown("example", name, names).hint("`prex examples` lists them"))
        }
        _ => {
            let names: Vec<_> = named.iter().map(|example| format!("`{}`", example.name)).collect();
            Err(Diagnostic::mistake(format!("`{name}` could be {}", names.join(" or "))))
        }
    }
}

fn listing(all: &[Example]) -> String {
    let section = |title, is_runnable| {
        let examples = all.iter().filter(|example| example.is_runnable() == is_runnable);
        let rows = examples.map(|example| vec![Cell::text(example.name), Cell::text(example.summary())]);
        text::block(&paint(STRONG, title), &[Part::Table(Table::new(Vec::new(), rows))])
    };
    let (programs, libraries) = (section("Programs to run", true), section("Libraries to use", false));
    format!("{programs}\n{libraries}\n`prex examples NAME` copies a program, or a folder of them, to this folder.\n")
}
