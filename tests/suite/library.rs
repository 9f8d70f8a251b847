//! Builds `docs/library.md` from the doc comments of the bundled libraries, and runs their examples.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use crate::support::eval;

const INTRODUCTION: &str = "\
# The library

The prelude, which every file sees, and the libraries inside the binary, which `use` brings in. Each example is true;
those of the prelude are in GF(7), and the others in GF(17).

This page is built from the doc comments in `programs/`. `PREX_UPDATE=1 cargo test library` rewrites it.
";

struct Library {
    /// What follows `use`.
    name: String,
    text: String,
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// The bundled files that ask nothing themselves, the prelude first.
fn libraries() -> Vec<Library> {
    let programs = root().join("programs");
    let read = |path: PathBuf| {
        let parts: Vec<_> = path.strip_prefix(&programs).unwrap().iter().map(|part| part.to_str().unwrap()).collect();
        Some(Library { name: parts.join(".").strip_suffix(".prex")?.into(), text: fs::read_to_string(&path).unwrap() })
    };
    let mut all: Vec<_> = files(&programs).into_iter().filter_map(read).collect();
    all.retain(|library| !library.text.contains("\nquery ") && !library.text.contains("\ncheck "));
    all.sort_by_key(|library| (library.name != "prelude", library.name.clone()));
    all
}

fn comment<'a>(line: &'a str, slashes: &str) -> Option<&'a str> {
    line.strip_prefix(slashes).map(|text| text.strip_prefix(' ').unwrap_or(text))
}

/// What a user may know of the item that starts `lines`: a function's signature, or a type without its private members.
fn interface(lines: &[&str]) -> String {
    let inner = |line: &&&str| line.starts_with([' ', ')', '}']);
    let whole: Vec<_> = lines[..1].iter().chain(lines[1..].iter().take_while(inner)).copied().collect();
    let text = whole.join("\n");
    let text = text.trim_start_matches("builtin ");
    match text.split(' ').next().unwrap() {
        "fn" => text.split(" {").next().unwrap().into(),
        "let" | "param" => text.split(" =").next().unwrap().into(),
        _ => without_private_members(text),
    }
}

fn without_private_members(text: &str) -> String {
    let Some((head, _)) = text.split_once(" {").filter(|_| text.contains(" private ")) else { return text.into() };
    let lines: Vec<_> = text.lines().skip(1).map(str::trim).collect();
    let is_public = |position: usize| lines[position..].iter().find(|line| !line.starts_with("//"));
    let public: Vec<_> = (0..lines.len().saturating_sub(1))
        .filter(|position| is_public(*position).is_some_and(|member| !member.starts_with("private ")))
        .map(|position| format!("  {}\n", lines[position]))
        .collect();
    if public.is_empty() { format!("{head} {{ … }}") } else { format!("{head} {{\n{}  …\n}}", public.concat()) }
}

fn describe(library: &Library, page: &mut String) {
    let lines: Vec<_> = library.text.lines().collect();
    let opening: Vec<_> = lines.iter().map_while(|line| comment(line, "//")).collect();
    writeln!(page, "\n## {}\n\n{}", library.name, opening.join("\n")).unwrap();
    let mut doc = Vec::new();
    for (position, line) in lines.iter().enumerate() {
        if let Some(text) = comment(line, "///") {
            doc.push(text);
            continue;
        }
        if let Some(title) = line.strip_prefix("// # ") {
            writeln!(page, "\n### {title}").unwrap();
        }
        let first_word = line.split(' ').next().unwrap();
        if ["fn", "builtin", "let", "param", "enum", "struct", "sealed", "type"].contains(&first_word) {
            assert!(!doc.is_empty(), "{} has no doc comment for: {line}", library.name);
            let (examples, prose): (Vec<&str>, Vec<&str>) = doc.iter().partition(|text| text.starts_with("    "));
            let examples: Vec<_> = examples.iter().map(|example| format!("`{}`", example.trim())).collect();
            let examples =
                if examples.is_empty() { String::new() } else { format!("\nExample: {}", examples.join(", ")) };
            let (interface, prose) = (interface(&lines[position..]), prose.join("\n"));
            writeln!(page, "\n```prex fragment\n{interface}\n```\n{}{examples}", prose.trim()).unwrap();
        }
        doc.clear();
    }
}

#[test]
fn the_page_is_up_to_date() {
    let mut page = format!("{INTRODUCTION}\n");
    let links: Vec<_> =
        libraries().iter().map(|one| format!("[{}](#{})", one.name, one.name.replace('.', ""))).collect();
    writeln!(page, "{}", links.join(" ·\n")).unwrap();
    libraries().iter().for_each(|library| describe(library, &mut page));
    let path = root().join("docs/library.md");
    if std::env::var("PREX_UPDATE").is_ok_and(|value| value == "1") {
        fs::write(&path, &page).unwrap();
    }
    let stored = fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    assert!(stored == page, "docs/library.md is stale; `PREX_UPDATE=1 cargo test library` rewrites it");
}

#[test]
fn the_examples_are_true() {
    let mut count = 0;
    for Library { name, text } in libraries() {
        let source = if name == "prelude" { "field 7".into() } else { format!("field 17\nuse {name}") };
        for example in text.lines().filter_map(|line| line.strip_prefix("///     ")) {
            assert_eq!(eval(&source, example), "true", "in {name}: {example}");
            count += 1;
        }
    }
    assert!(count > 70, "only {count} examples were found");
}
