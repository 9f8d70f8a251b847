//! `prex examples`: the programs inside the binary.

use std::path::{Path, PathBuf};

use anstyle::Style;
use clap::Args;
use prex::report::{printable, shorten, text};
use prex::{Error, Example, Options, Source};

use super::console::Console;
use super::output::{cannot_write, create};
use super::suggest::shell_line;

const STRONG: Style = Style::new().bold();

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

impl Examples {
    pub fn execute(self, console: &Console) -> Result<(), Error> {
        let all = Example::all();
        let Some(name) = &self.name else {
            console.print(&listing(&all));
            return Ok(());
        };
        let chosen = choose(
            &all,
            &name.trim_end_matches(".prex").trim_end_matches(".pgcl").trim_end_matches('/').replace('.', "/"),
        )?;
        if self.print {
            chosen.iter().for_each(|example| console.print(example.text));
            return Ok(());
        }
        let needed: Vec<_> = chosen.iter().flat_map(|example| example.companions()).collect();
        let companions = all.iter().filter(|example| needed.contains(example));
        // One program lands in the folder itself, or as near to it as its companions allow.
        let shared = match chosen[..] {
            [one] => one
                .path()
                .ancestors()
                .skip(1)
                .find(|top| needed.iter().all(|example| example.path().starts_with(top)))
                .map(Path::to_owned),
            _ => None,
        };
        let (shared, folder) = (shared.unwrap_or_default(), self.to.clone().unwrap_or_default());
        let target = |example: &Example| folder.join(example.path().strip_prefix(&shared).expect("it was chosen so"));

        // A copy is the same whatever line endings an editor or a checkout has given it.
        let is_same = |example: &Example| {
            Source::read(target(example), &Options::default()).is_ok_and(|old| old.text() == example.text)
        };
        let is_in_the_way = |example: &Example| target(example).is_file() && !is_same(example);
        if let Some(example) = chosen.iter().find(|example| is_in_the_way(example)) {
            return Err(cannot_write(&target(example), "it exists already").hint("`--to FOLDER` copies elsewhere"));
        }
        for example in chosen.iter().copied().chain(companions).filter(|example| !target(example).is_file()) {
            create(&target(example), example.text)?;
        }
        let shown = |example: &Example| printable(&target(example).to_string_lossy());
        chosen.iter().for_each(|example| console.print(&(shown(example) + "\n")));
        if let Some(example) = chosen.iter().find(|example| example.is_runnable()) {
            console.remark(&format!("Try: prex run {}\n", shell_line(std::iter::once(shown(example)))));
        }
        Ok(())
    }
}

/// All that lies in the folder `name`, or else the least deep example whose path ends so.
fn choose<'a>(all: &'a [Example], name: &str) -> Result<Vec<&'a Example>, Error> {
    let inside: Vec<_> = all.iter().filter(|example| example.name.starts_with(&format!("{name}/"))).collect();
    if !inside.is_empty() {
        return Ok(inside);
    }
    let depth = |example: &&Example| example.name.matches('/').count();
    let mut named: Vec<_> =
        all.iter().filter(|example| !name.is_empty() && Path::new(example.name).ends_with(name)).collect();
    let least = named.iter().map(depth).min();
    named.retain(|example| Some(depth(example)) == least);
    match named.len() {
        1 => Ok(named),
        0 => {
            let names = all.iter().flat_map(|example| example.name.split('/').chain([example.name]));
            Err(Error::unknown("example", name, names).hint("`prex examples` lists them"))
        }
        _ => {
            let names: Vec<_> = named.iter().map(|example| format!("`{}`", example.name)).collect();
            Err(Error::mistake(format!("`{name}` could be {}", names.join(" or "))))
        }
    }
}

fn listing(all: &[Example]) -> String {
    let section = |title, is_runnable| {
        let examples = all.iter().filter(|example| example.is_runnable() == is_runnable);
        let rows = examples.map(|example| vec![example.name.to_owned(), shorten(&example.summary(), 84)]);
        format!("{STRONG}{title}{STRONG:#}\n{}", text::columns(rows))
    };
    let (programs, libraries) = (section("Programs to run", true), section("Libraries to use", false));
    format!("{programs}\n{libraries}\n`prex examples NAME` copies a program, or a folder of them, to this folder.\n")
}
