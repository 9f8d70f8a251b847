//! Holds the source to its layers: a module names only those that come before it.

use std::path::{Path, PathBuf};

/// `number` and `base` are one layer, since limits are measured in numbers and arithmetic heeds the limits.
const CRATE: &str = "number,base ir linear front count markov engine derivation textbook proof api report cli";
const ENGINE: &str = "symbolic value ending tuning answer field cuts context datum primitives enclosure query growth code \
                      plan choice reference fast game advice witness simulation";
const PLAN: &str = "network simplify order sweep trace opaque";

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().is_some_and(|extension| extension == "rs").then(|| path.to_owned())),
    }
}

/// The words that follow a prefix of paths, as in `prefix::word` and `prefix::{word, other::inner}`.
fn named_after<'a>(text: &'a str, prefix: &str) -> Vec<&'a str> {
    let first_word = |rest: &'a str| rest.trim_start().split(|own: char| !own.is_alphanumeric() && own != '_').next();
    let starts = text.match_indices(prefix).filter(|(at, _)| !text[..*at].ends_with("::"));
    let names = starts.map(|(at, _)| &text[at + prefix.len()..]).flat_map(|rest| match rest.strip_prefix('{') {
        Some(group) => group.split(';').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    names.filter_map(first_word).collect()
}

/// What the modules in a folder name out of turn.
fn faults(folder: &str, layers: &str) -> Vec<String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    let rank = |module: &str| layers.split_whitespace().position(|layer| layer.split(',').any(|own| own == module));
    let mut faults = Vec::new();
    for path in sources(&root) {
        let relative = path.strip_prefix(&root).unwrap().with_extension("");
        let modules: Vec<_> =
            relative.iter().map(|part| part.to_str().unwrap()).filter(|part| *part != "mod").collect();
        let Some(module) = modules.first().filter(|module| !["lib", "main"].contains(module)) else { continue };
        let own_rank = rank(module).unwrap_or_else(|| panic!("`{module}` has no place among the layers of {folder}"));
        let source = std::fs::read_to_string(&path).unwrap();
        let code = source
            .lines()
            .take_while(|line| *line != "#[cfg(test)]")
            .filter(|line| !line.trim_start().starts_with("//"));
        let code = code.collect::<Vec<_>>().join("\n");
        let absolute = format!("{}::", folder.replacen("src", "crate", 1).replace('/', "::"));
        for named in [absolute, "super::".repeat(modules.len())].iter().flat_map(|prefix| named_after(&code, prefix)) {
            if rank(named).is_some_and(|rank| rank > own_rank) {
                faults.push(format!("{} names {named}", relative.display()));
            }
        }
    }
    faults
}

#[test]
fn imports_run_one_way() {
    for (folder, layers) in [("src", CRATE), ("src/engine", ENGINE), ("src/engine/plan", PLAN)] {
        assert_eq!(faults(folder, layers), Vec::<String>::new());
    }
}

#[test]
fn an_import_out_of_turn_is_found() {
    assert!(
        faults("src/engine/plan", "sweep network simplify order trace opaque")
            .contains(&"sweep names network".to_owned())
    );
}
