//! Programs with exact answers from other tools. Columns: group, file, expression, options, answer.

use crate::support::Outcome;

fn check_group(group: &str) {
    let rows = include_str!("../cases/expected.tsv").lines().map(|line| line.split('\t').collect::<Vec<_>>());
    let rows: Vec<_> = rows.filter(|row| row[0] == group).collect();
    assert!(!rows.is_empty());
    for row in rows {
        let path = if row[1].starts_with("programs/") { row[1].to_string() } else { format!("tests/cases/{}", row[1]) };
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_prex"));
        command.current_dir(env!("CARGO_MANIFEST_DIR")).args(["eval", &path, row[2]]).args(row[3].split_whitespace());
        assert_eq!(Outcome::from(command.output().unwrap()).expect(0), row[4], "{:?}", &row[1..4]);
    }
}

#[test]
fn core() {
    check_group("core");
}

#[test]
fn scale() {
    check_group("scale");
}

#[test]
fn spellings() {
    check_group("spellings");
}

#[test]
fn loops() {
    check_group("loops");
}

#[test]
fn choice() {
    check_group("choice");
}

#[test]
fn structure() {
    check_group("structure");
}
