//! The STARK's libraries, its completeness and its assumptions.

use std::fs;

use crate::support::{Folder, bundled, eval};

/// Evaluates an expression beside the square sequence, at length 4 and scale 2 on GF(17).
pub fn on_gf17(expression: &str) -> String {
    let source = bundled("stark/square_sequence.prex")
        .replace("\nfield 5", "\nfield 17")
        .replace("param length = 2", "param length = 4")
        .replace("param scale = 1", "param scale = 2");
    eval(&source, expression)
}

#[test]
fn the_transform_agrees_with_horner_and_interpolation_undoes_it() {
    let domain = "let domain = coset(3, 9, 8)";
    for size in [0, 1, 3, 8, 11] {
        let f = format!("let f = [of_nat(k * k + 2) for k in 0..{size}]");
        let agree = format!("{{ {domain}; {f}; evaluate_on(f, domain) == [evaluate_at(f, x) for x in domain] }}");
        assert_eq!(on_gf17(&agree), "true", "{size} coefficients");
    }
    let back = format!("{{ {domain}; interpolate(evaluate_on([5, 0, 7], domain), domain) }}");
    assert_eq!(on_gf17(&back), "[5, 0, 7, 0, 0, 0, 0, 0]");
}

#[test]
fn division_drops_the_remainder() {
    assert_eq!(on_gf17("vanishing_on([1, 2])"), "[2, 14, 1]");
    assert_eq!(
        on_gf17("quotient(combine([1, 1], [multiply([3, 4, 5], [2, 14, 1]), [6, 7]]), [2, 14, 1])"),
        "[3, 4, 5]"
    );
    assert_eq!(on_gf17("quotient([3], [2, 14, 1])"), "[]");
    assert_eq!(on_gf17("map([[], [0, 0], [1, 2, 0]], degree_of)"), "[0, 0, 1]");
}

#[test]
fn terms_cancel_before_the_degree_is_taken() {
    assert_eq!(on_gf17("true_degree(minus(squared(plus(cell(0), constant(1))), squared(cell(0))))"), "1");
}

#[test]
fn the_channel_absorbs_and_counts() {
    let run = |steps: &str| on_gf17(&format!("prob(on_channel(|d, m| 2 * d + m, {{ {steps} }}), |b| b)"));
    assert_eq!(run("send_all([1, 2, 3]); c: Channel <- get(); return c.digest == 11"), "1");
    assert_eq!(run("a <- challenge(Alpha); b <- challenge(Alpha); return a == b"), "1/17");
    assert_eq!(run("send(4); a <- challenge(Alpha); reset(); read(); b <- challenge(Alpha); return a == b"), "1");
    assert_eq!(run("send(4); reset(); read(); read(); return true"), "0");
}

#[test]
fn the_honest_prover_is_accepted_under_other_parameters() {
    let only_a_boundary = "spec: [Constraint { expression: minus(cell(0), constant(2)), rows: [0], degree: 1 }]";
    let cubes =
        "spec: [Constraint { expression: minus(cell(1), times(cell(0), squared(cell(0)))), rows: 0..3, degree: 3 }]";
    let cyclic = "spec: [Constraint { expression: plus(cell(1), cell(0)), rows: 0..4, degree: 1 }]";
    for (changes, trace) in [
        ("absorb: |digest, message| 3 * digest + message + 1".to_owned(), "trace"),
        ("omega: 5, shift: 7".to_owned(), "trace"),
        ("powers: 4".to_owned(), "trace"),
        ("rounds: 0".to_owned(), "trace"),
        ("spec: []".to_owned(), "trace"),
        (format!("length: 1, powers: 1, {only_a_boundary}"), "[2]"),
        (cubes.to_owned(), "[2, 8, 2, 8]"),
        (format!("scale: 1, {cyclic}"), "[2, -2, 2, -2]"),
    ] {
        let prover = format!("honest_prover(instantiate(Parameters {{ {changes}, ..true_statement }}), {trace})");
        assert_eq!(on_gf17(&format!("(acceptance({prover}), staged_acceptance({prover}))")), "(1, 1)", "{changes}");
    }
}

/// Runs the completeness check on a copy of the libraries, in which `right` has become `wrong`.
fn status_with(library: &str, right: &str, wrong: &str) -> i32 {
    let folder = Folder::with(&[]);
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/programs/stark")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let mut text = bundled(&format!("stark/{name}")).replace("use stark.", "use ");
        if name == library {
            assert!(text.contains(right), "{library} has no {right:?}");
            text = text.replace(right, wrong);
        }
        folder.write(&name, text);
    }
    // Only the honest run is wanted, and the cheaters' queries come after its check.
    let example = folder.read("square_sequence.prex");
    folder.write("square_sequence.prex", example.split_once("query wrong_claim").unwrap().0);
    folder.prex(&["run", "square_sequence.prex"]).status
}

#[test]
fn the_completeness_check_catches_planted_bugs() {
    assert_eq!(status_with("fri.prex", "+ beta * coefficient", "+ beta * coefficient"), 0);
    assert_eq!(status_with("fri.prex", "+ beta * coefficient", "- beta * coefficient"), 1);
    assert_eq!(status_with("merkle.prex", "node + 1 - 2 * (node % 2)", "node"), 1);
    assert_eq!(status_with("prover.prex", "instance.g ^ k", "1"), 1);
    assert_eq!(status_with("channel.prex", "counters: empty_map(), ..channel", "..channel"), 1);
}

#[test]
fn each_broken_running_assumption_is_named() {
    let spec = |expression: &str, rows: &str, degree: u32| {
        format!("spec: [Constraint {{ expression: {expression}, rows: {rows}, degree: {degree} }}]")
    };
    for (changes, assumption) in [
        ("omega: 2".to_owned(), "omega has order p - 1"),
        ("omega: 0".to_owned(), "omega has order p - 1"),
        ("scale: 3".to_owned(), "n and scale are powers of two"),
        ("scale: 1/2".to_owned(), "n and scale are powers of two"),
        ("length: 0".to_owned(), "n and scale are powers of two"),
        ("length: 1, scale: 1".to_owned(), "1 < N"),
        ("scale: 8".to_owned(), "N divides p - 1"),
        ("shift: 0".to_owned(), "shift is neither 0 nor a power of h"),
        ("shift: 9".to_owned(), "shift is neither 0 nor a power of h"),
        ("powers: 0".to_owned(), "1 <= powers <= n"),
        ("powers: 5".to_owned(), "1 <= powers <= n"),
        ("rounds: -1".to_owned(), "rounds is a natural number"),
        (spec("cell(2)", "[0]", 1), "each constraint sees `powers` rows at most"),
        (spec("cell(0)", "[1, 0, 1]", 1), "each constraint's rows are distinct and below n"),
        (spec("cell(0)", "[4]", 1), "each constraint's rows are distinct and below n"),
        (spec("squared(cell(0))", "[0]", 1), "each constraint's true degree is at most d"),
        (spec("cell(0)", "[0]", 3), "d(n - 1) - |rows| < N"),
    ] {
        let parameters = format!("Parameters {{ {changes}, ..true_statement }}");
        let error = on_gf17(&format!("instantiate({parameters}).g"));
        assert!(error.contains(&format!("\"{assumption}\"")), "{changes}: {error}");
        let broken = on_gf17(&format!("[row.assumption for row in assumptions({parameters}, trace) if !row.holds]"));
        assert!(broken.starts_with('[') && broken.contains(assumption), "{changes}: {broken}");
    }
    let error = on_gf17("acceptance(honest_prover(honest.instance, [2, 4]))");
    assert!(error.contains("\"the trace has n entries\" (2 entries, n = 4)"), "{error}");
    let on_gf2 = bundled("stark/square_sequence.prex").replace("\nfield 5", "\nfield 2");
    assert!(eval(&on_gf2, "acceptance(honest)").contains("\"p is an odd prime\""));
}

#[test]
fn the_reports_example_misses_only_the_margin() {
    let example = bundled("stark/square_sequence.prex");
    let broken = "[row.assumption for row in assumption_table if !row.holds]";
    assert_eq!(eval(&example, broken), "[\"max_degree + Σ|rows| < Q\"]");
    assert_eq!(eval(&example, "(margin_holds, honest_trace_valid)"), "(false, true)");
    assert_eq!(eval(&example, "map([true_statement, false_statement], exists_valid_trace)"), "[true, false]");
    assert_eq!(eval(&bundled("stark/soundness_study.prex"), "has_margin(statement)"), "true");
}

#[test]
fn the_samplers_bias_is_its_distance_from_uniform() {
    let sampled = "{ x <- sample uniform_field(); return query_index(honest.instance, x) }";
    let both = format!("(sampler_bias(true_statement), distance({sampled}, sample uniform(0..6)))");
    assert_eq!(on_gf17(&both), "(5/102, 5/102)");
}
